import { withLabelLookup } from '../../definitions/label.js';
import type { Model, Service } from '../../definitions/model.js';
import { type CallerColumn, callerColumns, serviceColumns, type TimesRead } from '../../definitions/service-columns.js';
import { outputsAddedSince, serviceOfVersion, type VersionInUse } from '../../registry/version-in-use.js';
import type { Typed } from '../../values/value-type.js';
import { lostOutputs, newDemands } from './columns.js';

/** Definitions, with the fitted versions that are in use under them, oldest first. */
export interface Deployment {
  readonly model: Model;
  readonly versions: readonly VersionInUse[];
}

function outputsOf(service: Service): Typed[] {
  const isOutput = ({ name }: Typed): boolean => !service.inputs.some((input) => input.name === name);
  return serviceColumns(withLabelLookup(service)).filter(isOutput);
}

/** Compares the services that answer one name before and after a change. */
function answerBreaks(was: Service, before: Model, is: Service, after: Model): string[] {
  const sent = (service: Service, { views }: Model, times: TimesRead): CallerColumn[] =>
    callerColumns(times === 'none' ? service : withLabelLookup(service), views, { times }, () => {});
  const demands = (times: TimesRead): string[] => {
    // A caller may have left out a time that the clock supplied, and need not add one.
    const required = sent(was, before, times).filter(({ fromClock }) => !fromClock);
    const wasSent = ({ name }: Typed): boolean => required.some((column) => column.name === name);
    return newDemands(
      required,
      sent(is, after, times).filter((column) => !column.fromClock || wasSent(column)),
    );
  };
  const shown = (service: Service): Typed[] => outputsOf(service).filter(({ name }) => !service.exclude.includes(name));
  const notOnline = ({ lookups }: Service, { views }: Model): string | undefined =>
    views.find(({ name, online }) => !online && lookups.some(({ from }) => from === name))?.name;
  const offline = notOnline(was, before) === undefined ? notOnline(is, after) : undefined;
  const givenLabel = was.label === undefined || was.labelDefinition ? [] : [{ name: was.label }];
  const nowOutputs = [...sent(was, before, 'as-known'), ...givenLabel].filter(({ name }) =>
    outputsOf(is).some((one) => one.name === name),
  );
  return [
    ...new Set([...demands('none'), ...demands('timed'), ...demands('as-known')]),
    ...nowOutputs.map(({ name }) => `can no longer send ${name}, which becomes an output`),
    ...lostOutputs(shown(was), shown(is)),
    ...(offline === undefined ? [] : [`fail online, since ${offline} has "online: false"`]),
  ];
}

function newestOf({ name }: Service, { versions }: Deployment): VersionInUse | undefined {
  return versions.findLast(({ fitted }) => fitted.service === name);
}

/** The service that answers a bare name. Undefined if requests for it fail until it is fitted. */
function answering(service: Service, deployment: Deployment): Service | undefined {
  if (service.pipeline === undefined) return service;
  const newest = newestOf(service, deployment);
  return newest && outputsAddedSince(newest, service, deployment.model) && serviceOfVersion(newest);
}

function bareNameBreaks(service: Service, before: Deployment, next: Service, after: Deployment): string[] {
  const [was, is] = [answering(service, before), answering(next, after)];
  if (!was) return [];
  if (!is) {
    const newest = service.pipeline === undefined ? undefined : newestOf(next, after);
    return [`fail until it is fitted${newest ? ` again. Until then, ask for ${newest.name}` : ''}`];
  }
  const losesPipeline = service.pipeline !== undefined && next.pipeline === undefined;
  return [
    ...answerBreaks(was, before.model, is, after.model),
    ...(losesPipeline ? [`can no longer get the outputs of the pipeline ${service.pipeline}`] : []),
  ];
}

/** What fails for callers who name a service: by its bare name, with `--raw`, or as `NAME@N`. */
export function serviceBreaks(before: Deployment, after: Deployment): string[] {
  const sentences = (name: string, phrases: readonly string[]): string[] =>
    phrases.map((phrase) => `Requests for the service ${name} ${phrase}.`);
  const ofServices = before.model.services.flatMap((service) => {
    const next = after.model.services.find(({ name }) => name === service.name);
    if (!next) return sentences(service.name, ['fail, since it is removed']);
    const bare = bareNameBreaks(service, before, next, after);
    const raw = answerBreaks(service, before.model, next, after.model).filter((phrase) => !bare.includes(phrase));
    const onlyRaw = service.pipeline !== undefined;
    return [...sentences(service.name, bare), ...sentences(`${service.name}${onlyRaw ? ' with --raw' : ''}`, raw)];
  });
  const ofVersions = before.versions.flatMap((version) => {
    const next = after.versions.find(({ name }) => name === version.name) ?? version;
    return sentences(
      version.name,
      answerBreaks(serviceOfVersion(version), before.model, serviceOfVersion(next), after.model),
    );
  });
  return [...ofServices, ...ofVersions];
}
