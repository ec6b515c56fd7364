import { rmSync } from 'node:fs';
import type { History } from '../../compiler/tables/history.js';
import type { View } from '../../definitions/model.js';
import type { DatabaseQuerySource, DatabaseTableSource } from '../../definitions/sources/database.js';
import { sourceLock, withLock } from '../../engine/locks/lock.js';
import type { Workspace } from '../../engine/workspace.js';
import { SharedReader } from '../../files/load-together.js';
import { present } from '../../shared/errors.js';
import { openCopy } from '../copy/open-copy.js';
import { viewRequests } from '../load-view.js';
import type { SourceReader } from '../source-reader.js';
import { readRelation } from './read-relation.js';

type DatabaseSource = DatabaseTableSource | DatabaseQuerySource;

/**
 * A database has no cheap way to tell what was updated or deleted, so every command reads all of its rows. They are one
 * part, which is loaded only if it differs from the copy.
 */
async function refreshCopy(workspace: Workspace, view: View, source: DatabaseSource): Promise<History> {
  const requests = viewRequests(view);
  const { part, fingerprint } = await readRelation(workspace, present(source.connection, 'connection'), source, {
    queryLabel: `the query of ${view.name}`,
    timezone: source.timezone,
    columns: requests.map(({ column }) => column),
  });
  const history = await openCopy(workspace, view, {
    list: async () => [{ name: 'rows', fingerprint }],
    async load(_, destination) {
      workspace.reporter.progress(`loading ${part.label}`);
      await new SharedReader(workspace, part.label, source).load([part], requests, destination);
      return {};
    },
  });
  // A command that reads many sources would otherwise keep all of them on disk until it ends.
  rmSync(present(part.quick?.file, 'scratch file').path, { force: true });
  return history;
}

/** Keeps a copy of the rows of a table or a query in Postgres or MySQL. */
export const databaseReader: SourceReader<DatabaseSource> = {
  // Without the lock, a slow read could replace the copy that a later one has made, and bring deleted rows back.
  open: (workspace, view, source) =>
    withLock(workspace, sourceLock(view), 'load', () => refreshCopy(workspace, view, source)),
  async inspect(workspace, source) {
    const connection = present(source.connection, 'connection');
    const { part, columns, primaryKey } = await readRelation(workspace, connection, source, {
      timezone: source.timezone,
    });
    const types = columns.map(({ name, type }) => ({ column: name, type }));
    return { label: part.label, parts: [part], types, primaryKey };
  },
};
