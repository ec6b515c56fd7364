import { lossesOf } from '../compiler/tables/migration.js';
import type { Config } from '../definitions/config-schema.js';
import { repoAtCommit, resolveCommit } from '../definitions/git-revision.js';
import type { Model } from '../definitions/model.js';
import { loadRepo } from '../definitions/repo.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { withoutEnvironment } from '../definitions/variables.js';
import { brokenReads, freeze, serviceDigest } from '../registry/frozen-service.js';
import type { VersionInUse } from '../registry/version-in-use.js';
import { onlineStoreKindOf } from '../stores/online-store-kinds.js';
import { clientBreaks } from './breaks/client-breaks.js';
import { EMPTY_MODEL } from './diff.js';
import {
  type Change,
  changesOf,
  type LossFinder,
  nameConflicts,
  onlineStoreChanges,
  type Plan,
  versionsUnder,
} from './plan.js';

/** With no store to ask, every table with no source is taken to hold rows, some of them pushed to online alone. */
const possibleLosses: LossFinder = async (view, migration) => {
  if (!isWritable(view.source)) return [];
  const losses = migration ? lossesOf(migration) : ['every written row'];
  const leavesOnline = view.kind === 'table' && view.online && migration?.after.online === false;
  return losses.length === 0 && leavesOnline ? ['any rows that were pushed to online alone'] : losses;
};

/** With no store to ask, every service with a pipeline is taken to have one version, fitted at the base. */
function assumedVersions(model: Model): VersionInUse[] {
  return model.services
    .filter(({ pipeline }) => pipeline !== undefined)
    .map((service) => {
      const fitted = {
        ...freeze(service, model),
        service: service.name,
        service_digest: serviceDigest(service, model),
      };
      return { name: `${service.name}@N`, fitted, reads: fitted.reads };
    });
}

/** The settings that say which store is meant. If one changes, what the old store holds is left behind. */
function moveOf(before: Config, after: Config): Change[] {
  const fields = [
    { field: 'project', before: before.project, after: after.project },
    ...(['path', 'url', 'cluster'] as const).map((key) => ({
      field: `store.${key}`,
      before: before.store?.[key] || undefined,
      after: after.store?.[key] || undefined,
    })),
  ].filter((field) => field.before !== field.after);
  if (fields.length === 0) return [];
  return [{ action: 'change', kind: 'project', name: after.project, fields, loses: [], changesServices: [] }];
}

/**
 * Compares the YAML with that of a git revision. It opens no store, reads no environment variable and runs no SQL, so
 * it is safe on YAML that nobody has reviewed.
 */
export async function planFromBase(dir: string, ref: string): Promise<Plan> {
  const { config, model } = loadRepo(dir, withoutEnvironment);
  const base = resolveCommit(dir, ref);
  const { config: baseConfig = config, model: before = EMPTY_MODEL } = repoAtCommit(dir, base) ?? {};
  const versions = assumedVersions(before);
  const followed = versionsUnder(versions, before, model);
  const store = onlineStoreKindOf({ config });
  const move = moveOf(baseConfig, config);
  return {
    formatVersion: 1,
    project: config.project,
    revision: 0,
    base,
    changes: [
      ...move,
      ...(await changesOf(before, model, possibleLosses)),
      ...onlineStoreChanges(onlineStoreKindOf({ config: baseConfig }).name, store),
    ],
    conflicts: [
      ...followed.flatMap((version) =>
        brokenReads(version, model).map(
          (read) =>
            `if ${version.fitted.service} is fitted, its version reads ${read}. Keep it, or retire the version.`,
        ),
      ),
      ...nameConflicts(store, before, model),
    ],
    breaks: [
      ...move.map(() => 'Requests may go to another store, which has none of the rows or fitted versions.'),
      ...clientBreaks({ model: before, versions }, { model, versions: followed }),
    ],
  };
}
