import { randomBytes } from 'node:crypto';
import type { Migration } from '../compiler/tables/migration.js';
import type { Model } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import type { Applied } from '../registry/registry.js';

/**
 * `Applied.streamed` after an apply. A view keeps its id for as long as it keeps its written rows, even while it has no
 * stream, so that its topic is read again only into an empty history.
 */
export function nextStreamed(
  applied: Applied | undefined,
  { views }: Model,
  migrations: ReadonlyMap<string, Migration>,
): Applied['streamed'] {
  const streamed = views.flatMap(({ name, source, stream }): [string, string][] => {
    const migration = migrations.get(name);
    const keepsRows = migration && !migration.broken && isWritable(source);
    const kept = keepsRows ? applied?.streamed?.find(([view]) => view === migration.before.name)?.[1] : undefined;
    const id = kept ?? (stream && randomBytes(6).toString('hex'));
    return id ? [[name, id]] : [];
  });
  return streamed.length > 0 ? streamed : undefined;
}
