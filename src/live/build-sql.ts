import { jsonArray, jsonList } from '../aggregations/summaries/summary.js';
import { CteList } from '../compiler/aggregations/cte-list.js';
import { addLogEvents } from '../compiler/aggregations/log-events.js';
import type { History } from '../compiler/tables/history.js';
import type { Workspace } from '../engine/workspace.js';
import { list, literal, type Sql, sql } from '../sql/sql.js';
import { EventSql, storedJson } from './event-sql.js';
import type { Horizon } from './key-state.js';
import type { Layout } from './layout.js';

/** The numbers of a key's two pieces that are not chunks. */
export const FOLDED_PIECE = -1;
export const LOOSE_PIECE = 0;

/** No time is further back than this, and any time minus it fits in 64 bits. */
const LONGEST_REACH = 2n ** 60n;

/** `floorOf` in SQL. */
function floorSql({ present, end }: Horizon, newest: Sql, reach: bigint): Sql {
  const latest = end === undefined ? newest : sql`greatest(${newest}, toInt64(${end}))`;
  return sql`least(${latest}, toInt64(${present})) - toInt64(${reach < LONGEST_REACH ? reach : LONGEST_REACH})`;
}

/**
 * A query that builds the state of each key from the history. It gives a line for each piece of a key, with a key's
 * lines together and its chunks in order of time. A line has four fields between tabs: the key, the piece's number, its
 * `Chunk` or `Folded` entry, and its events.
 */
export async function pieceLines(
  workspace: Workspace,
  layout: Layout,
  history: History,
  keyFilter: readonly Sql[],
  horizon: Horizon,
  tag: string,
): Promise<Sql> {
  const { log, slots, sizes, reach } = layout;
  const ctes = new CteList();
  const event = new EventSql(layout);
  const { time } = event;
  const keys = list(event.columns.keys);
  const events = event.addCte(ctes, addLogEvents(ctes, log, history, { asKnown: false, keyFilter }));
  // The frame includes the events of the same time, so that those are never parted.
  const ranked = ctes.add(
    'ranked',
    "Each event with the time of its key's newest, and the number of events from there back to it.",
    sql`SELECT *, max(${time}) OVER _hc_since AS _hc_newest, toInt64(count() OVER _hc_since) AS _hc_depth
FROM ${events}
WHERE ${event.matters}
WINDOW _hc_since AS (PARTITION BY ${keys} ORDER BY ${time} DESC RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW)`,
  );
  const placed = ctes.add(
    'placed',
    'Each event with the piece of its key that it goes to.',
    sql`SELECT *, multiIf(
  ${time} < ${floorSql(horizon, sql`_hc_newest`, reach)}, ${FOLDED_PIECE},
  _hc_depth <= ${sizes.loose}, ${LOOSE_PIECE},
  1 + intDiv(_hc_depth - ${sizes.loose + 1}, ${sizes.chunk})
) AS _hc_piece
FROM ${ranked}`,
  );
  // ClickHouse 25.8 takes many seconds to analyze the aggregates below, unless they read a plain table.
  const staged = await workspace.stage('pieces', ctes.query(sql`SELECT * FROM ${placed}`));
  const grouping = new CteList();
  const isFolded = sql`_hc_piece = ${FOLDED_PIECE}`;
  const most = sql`if(${isFolded}, ${sizes.everyValue}, ${sizes.chunkTally})`;
  const states = jsonList(
    slots.map(({ cell, summary, lasting }) => {
      const { value = time, test: counts = sql`true` } = event.cells[cell] ?? {};
      const test = sql`(${counts} AND _hc_piece ${lasting ? sql`!=` : sql`>`} ${LOOSE_PIECE})`;
      return sql`if(countIf(${test}) > 0, ${summary.sql({ time, value, test, json: storedJson }, most)}, 'null')`;
    }),
  );
  const [first, last] = [storedJson(sql`min(${time})`, 'int64'), storedJson(sql`max(${time})`, 'int64')];
  const chunk = jsonList([first, last, sql`toString(count())`, literal(JSON.stringify(tag)), sql`_hc_states`]);
  const pieces = grouping.add(
    'pieces',
    'The partial results and the events of each piece.',
    sql`SELECT ${keys}, _hc_piece,
  ${states} AS _hc_states,
  if(${isFolded}, ${jsonList([last, sql`_hc_states`])}, ${chunk}) AS _hc_entry,
  ${jsonArray(sql`groupArrayIf(if(${isFolded}, '', ${event.text}), NOT (${isFolded}))`)} AS _hc_list
FROM ${staged}
GROUP BY ${keys}, _hc_piece`,
  );
  return grouping.query(sql`SELECT concat(${event.key}, '\\t', toString(_hc_piece), '\\t', _hc_entry, '\\t', _hc_list) AS _hc_line
FROM ${pieces}
ORDER BY ${keys}, _hc_piece DESC`);
}
