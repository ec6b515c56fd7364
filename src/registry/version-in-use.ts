import type { Model, Service } from '../definitions/model.js';
import { serviceColumns } from '../definitions/service-columns.js';
import { digest } from '../shared/digest.js';
import { type VersionHead, versionName } from './fitted-versions.js';
import { type RenamedReads, uniformCondition, withReads } from './followed-renames.js';
import { frozenLabel } from './frozen-label.js';
import { type FrozenService, frozenDigest, stagesOf, thaw, type ViewRead } from './frozen-service.js';

/** A fitted version that is not retired. */
export interface VersionInUse {
  /** `NAME@N`. */
  readonly name: string;
  readonly fitted: FrozenService & Pick<VersionHead, 'service' | 'service_digest'>;
  /** What it reads, under the names that those have now. */
  readonly reads: readonly ViewRead[];
}

export function inUse(head: VersionHead, renamed: RenamedReads = {}): VersionInUse {
  const name = versionName(head);
  return { name, fitted: head, reads: renamed[name] ?? head.reads };
}

/** The service that answers for a version. */
export function serviceOfVersion({ fitted, reads }: VersionInUse): Service {
  return thaw(fitted.service, withReads(fitted, reads));
}

/** A hash of the definition of each input, looked-up feature and derived feature. */
function columnDigests({ lookups, inputs, derived }: Service): string[] {
  return [
    ...inputs.map(({ name, type }) => [name, type]),
    ...lookups.flatMap(({ from, keys, time, lookback, outputs }) =>
      outputs.map((output) => [output.name, output.type, output.feature, output.default, from, keys, time, lookback]),
    ),
    ...derived.map(({ name, type, sql }) => [name, type, sql]),
  ].map(digest);
}

/** What a service's label means, however its condition is spaced and quoted. */
function labelMeaning({ label, labelDefinition: computed }: Service): unknown {
  if (!computed) return label;
  return { ...frozenLabel(computed), where: computed.where && uniformCondition(computed.where, new Map()) };
}

/**
 * The outputs that a service and its pipeline have gained since a version was fitted. Undefined if anything else has
 * changed, in which case the service's bare name cannot stand for that version.
 */
export function outputsAddedSince(version: VersionInUse, service: Service, model: Model): string[] | undefined {
  const { fitted } = version;
  const then = serviceOfVersion(version);
  // A version's head has only a hash of its stages, so each possible number of them is tried.
  const stages = stagesOf(service, model);
  const last = stages.findIndex((_, at) => frozenDigest(fitted, stages.slice(0, at + 1)) === fitted.service_digest);
  const sameStages = stages.length === 0 ? frozenDigest(fitted, []) === fitted.service_digest : last >= 0;
  const [oldNames, digests] = [new Set(serviceColumns(then).map(({ name }) => name)), new Set(columnDigests(service))];
  const added = [
    ...serviceColumns(service).flatMap(({ name }) => (oldNames.has(name) ? [] : [name])),
    ...stages.slice(last + 1).flatMap(({ outputs }) => outputs),
  ];
  const settings = ({ time, onlineLookback, exclude }: Service): string =>
    digest([time, onlineLookback, exclude.filter((name) => !added.includes(name)).sort()]);
  const kept =
    sameStages &&
    digest([labelMeaning(then)]) === digest([labelMeaning(service)]) &&
    settings(then) === settings(service) &&
    columnDigests(then).every((one) => digests.has(one));
  return kept ? added.filter((name) => !service.exclude.includes(name)) : undefined;
}
