import type { Service } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { readVersions, type StoredVersion, type VersionHead, versionName } from './fitted-versions.js';
import type { Applied } from './registry.js';
import { inUse, outputsAddedSince } from './version-in-use.js';

/** Finds the fitted version that `NAME@N` refers to, even if it is retired. */
export async function findVersion(project: Project, reference: string): Promise<StoredVersion> {
  const [, service, number] = /^([^@]+)@([1-9]\d*)$/.exec(reference) ?? [];
  if (service === undefined) {
    throw new HindcastError(
      `${quote(reference)} is not a fitted version. Write NAME@N, as "hindcast versions" lists them.`,
    );
  }
  const versions = await readVersions(project, service);
  const found = versions.find(({ head }) => head.version === Number(number));
  if (found) return found;
  const newest = versions.at(-1)?.head;
  const hint = newest
    ? `The newest is ${versionName(newest)}.`
    : `Run "hindcast versions" to list them, or "hindcast fit".`;
  throw new HindcastError(`there is no fitted version ${quote(reference)}. ${hint}`);
}

/**
 * The version to use when a service with a pipeline is named without `@N`: the newest that is not retired. Throws if
 * there is none, or if the service has changed since it was fitted, other than by gaining outputs.
 */
export async function currentVersion(project: Project, service: Service, applied: Applied): Promise<VersionHead> {
  const versions = await readVersions(project, service.name);
  const newest = versions.findLast(({ retired }) => !retired)?.head;
  const fit = `Run "hindcast fit --service ${service.name} --entities FILE"`;
  if (newest) {
    const name = versionName(newest);
    const added = outputsAddedSince(inUse(newest, applied.renamedReads), service, applied.model);
    if (added?.length)
      project.reporter.warn(
        `${name} does not give ${added.join(', ')}, which ${service.name} gained after that fit. ${fit} again.`,
      );
    if (added) return newest;
    throw new HindcastError(
      `the service ${service.name} or its pipeline has changed since ${name} was fitted. ${fit} again, or ask for ${name}.`,
    );
  }
  const state = versions.length === 0 ? 'has not been fitted' : 'has only retired versions';
  throw new HindcastError(
    `the pipeline of the service ${service.name} ${state}. ${fit}, or pass --raw to leave it out.`,
  );
}
