import { ENTITY_ROWS } from '../../compiler/lookups/join-part.js';
import { entityKeyFilter } from '../../compiler/lookups/retrieval.js';
import { rowVersion } from '../../compiler/materialization.js';
import { keyColumns, SEQUENCE, TIME, VERSION } from '../../compiler/tables/columns.js';
import type { History } from '../../compiler/tables/history.js';
import type { Field } from '../../definitions/model.js';
import { isWritable } from '../../definitions/sources/source-kinds.js';
import { isReportable } from '../../engine/reportable.js';
import type { Workspace } from '../../engine/workspace.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { onlineStoreOf } from '../../stores/open-online-store.js';
import { fromEarlierRun } from '../../stores/run-sequence.js';
import { instantLiteral } from '../../values/sql-types.js';
import { columnOf } from './replay.js';

// History may hold other values for the very key and time that were served. The log cannot tell which of the two rows
// was written later, but the online store can, for as long as it still holds the row that it served.

const PUSHED = sql`_hc_pushed`;
const PUSHED_FIELD: Field = { name: PUSHED.text, column: PUSHED.text, type: 'bool' };
const AFTER_EVERY_RUN = 2n ** 63n;

/** Names whether a push has put a lookup's online row in the place of history's. Null if it is no longer the served row. */
export const pushedName = (lookup: number): string => `pushed ${lookup + 1}`;

/** Adds `PUSHED` to the rows of `online`. `filter` keeps the keys that matter. */
function withPushed(online: Sql, { view, from }: History, filter: Sql): Sql {
  const rows = sql`SELECT * FROM ${online} WHERE ${filter}`;
  if (!isWritable(view.source))
    return sql`SELECT *, NOT (${fromEarlierRun(AFTER_EVERY_RUN)}) AS ${PUSHED} FROM (${rows})`;
  const identity = list([...keyColumns(view), TIME]);
  const written = sql`SELECT *${view.timestamp ? sql`` : sql`, ${instantLiteral(0n)} AS ${TIME}`} FROM ${from} WHERE ${filter}`;
  const newest = sql`SELECT ${identity}, max(${rowVersion(view, SEQUENCE)}) AS _hc_newest FROM (${written}) GROUP BY ${identity}`;
  return sql`SELECT *, ${VERSION} > _hc_newest AS ${PUSHED}
FROM (${rows}) AS _hc_online INNER JOIN (${newest}) AS _hc_written USING (${identity})`;
}

async function stageOnline(workspace: Workspace, entities: Sql, { lookup, history }: OpenLookup): Promise<Sql> {
  const keys = lookup.keys.map(({ name }) => columnOf(name));
  const wanted = keys.length === 0 ? undefined : sql`SELECT DISTINCT ${list(keys)} FROM ${entities}`;
  const online = await (await onlineStoreOf(workspace)).relation(workspace, history.view, wanted);
  const rows = withPushed(online, history, allOf(entityKeyFilter(lookup, history)));
  return workspace.stage(
    'online',
    sql`WITH ${ENTITY_ROWS} AS (SELECT * FROM ${entities})\nSELECT *, toUInt64(0) AS ${SEQUENCE} FROM (${rows})`,
  );
}

/**
 * Turns the lookup at `index` to the rows that its table has online now, and adds the output `pushedName`. Gives none
 * for a log, and none if the online store cannot be read.
 */
export async function stillOnline(
  workspace: Workspace,
  entities: Sql,
  open: OpenLookup,
  index: number,
): Promise<OpenLookup[]> {
  const { lookup, history } = open;
  const { view } = history;
  if (view.kind !== 'table' || !view.online) return [];
  try {
    const from = await stageOnline(workspace, entities, open);
    const outputs = [...lookup.outputs, { name: pushedName(index), feature: PUSHED.text, type: PUSHED_FIELD.type }];
    const online = { ...view, created: undefined, features: [...view.features, PUSHED_FIELD] };
    return [{ lookup: { ...lookup, outputs }, history: { view: online, from, distinct: true } }];
  } catch (error) {
    if (!isReportable(workspace, error)) throw error;
    workspace.reporter.warn(
      `the online rows of ${view.name} could not be read, so some differences may stay unexplained: ${error.message}`,
    );
    return [];
  }
}
