import { onlineColumns } from '../compiler/tables/online-table.js';
import type { EventLog } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { formatInstant, type Instant } from '../shared/instant.js';
import type { Sql } from '../sql/sql.js';
import { keyBatches } from '../stores/key-batches.js';
import { absenceWarning, keyText, onlineNames, toCells } from '../stores/online-row.js';
import type { Key } from '../stores/online-store.js';
import { catchUpLog, isBehind } from './feed.js';
import { spaceOf } from './header.js';
import { layoutOf } from './layout.js';
import { LiveReader } from './live-reader.js';

const KEYS_PER_READ = 2000;
const ROWS_PER_INSERT = 20_000;
/** The one key of a log that has no entities. */
const GLOBAL_KEY: Key = [];

/**
 * A table of `onlineColumns` with a live log's `features` at a time, for each key that the query `keys` gives. A key
 * whose events the store does not have gets no row.
 */
export async function liveRelation(
  workspace: Workspace,
  log: EventLog,
  features: readonly string[],
  keys: Sql | undefined,
  at: Instant,
): Promise<Sql> {
  if (await isBehind(workspace, log)) await catchUpLog(workspace, log);
  const layout = layoutOf(log);
  const reader = new LiveReader(workspace, await spaceOf(workspace, layout), layout, features);
  const table = await workspace.stageEmpty('live', onlineColumns(log));
  const places = log.features.map(({ name }) => features.indexOf(name));
  const time = formatInstant(at);
  let [waiting, isBuilt]: [Key[], boolean] = [[], true];
  for await (const some of keys ? keyBatches(workspace.engine, keys, KEYS_PER_READ) : [[GLOBAL_KEY]]) {
    const texts = some.map(keyText);
    const heads = await reader.heads(texts);
    isBuilt &&= heads !== undefined;
    for (const [index, found] of (heads ? await reader.values(texts, heads, at) : []).entries()) {
      const values = found && places.map((place) => found[place] ?? null);
      if (values) waiting.push(toCells(log, { key: some[index] ?? [], time, until: null, values, version: 0n }));
    }
    if (waiting.length < ROWS_PER_INSERT) continue;
    await workspace.engine.insert(table, onlineNames(log), waiting);
    waiting = [];
  }
  await workspace.engine.insert(table, onlineNames(log), waiting);
  if (!isBuilt) workspace.reporter.warn(absenceWarning(log.name));
  return table;
}
