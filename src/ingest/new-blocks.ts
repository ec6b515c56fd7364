import { offlineTable } from '../compiler/site.js';
import { TIME } from '../compiler/tables/columns.js';
import type { Table } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import type { TakenBlocks } from '../registry/materializations.js';
import type { Instant } from '../shared/instant.js';
import { allOf, type Sql, sql } from '../sql/sql.js';
import { instantLiteral } from '../values/sql-types.js';
import { asNumber } from '../values/value.js';

// ClickHouse numbers each insert into a table, and names each part after the first and last insert that it holds:
// all_FIRST_LAST_LEVEL. Hindcast finds new rows by these block numbers, not by timestamps or a clock, so it cannot miss
// a late row or a slow writer. If a merge has mixed new inserts with old ones, the whole part is read.

const FIRST = sql`toUInt64(splitByChar('_', _part)[2])`;
const LAST = sql`toUInt64(splitByChar('_', _part)[3])`;

/** Merges ranges of block numbers that overlap or are adjacent. */
function mergeRanges(ranges: readonly TakenBlocks[]): TakenBlocks[] {
  const runs: TakenBlocks[] = [];
  for (const { first, last } of ranges.toSorted((a, b) => a.first - b.first)) {
    const run = runs.at(-1);
    if (run && first <= run.last + 1) runs[runs.length - 1] = { first: run.first, last: Math.max(last, run.last) };
    else runs.push({ first, last });
  }
  return runs;
}

export interface NewBlocks {
  /** The number of rows in the parts that must be read. */
  readonly rows: number;
  readonly parts: number;
  /** A condition that selects those parts, and any that are written later. */
  readonly filter: Sql;
  /** The block ranges to record as materialized, once these parts are online. */
  readonly taken: readonly TakenBlocks[];
}

/** Finds the parts of a stored table that may hold rows up to `end` which are not online. */
export async function findNewBlocks(
  { engine, site }: Project,
  table: Table,
  earlier: readonly TakenBlocks[],
  end: Instant,
): Promise<NewBlocks> {
  const done = earlier.filter(({ heldBack }) => heldBack === undefined || BigInt(heldBack) > end);
  const filter = allOf(
    mergeRanges(done).map(({ first, last }) => sql`NOT (${FIRST} >= ${first} AND ${LAST} <= ${last})`),
  );
  const byPart = async (measure: Sql, condition: Sql): Promise<{ first: number; last: number; value: bigint }[]> => {
    const parts = await engine.query(sql`SELECT ${FIRST} AS _hc_first, ${LAST} AS _hc_last, ${measure} AS _hc_value
FROM ${offlineTable(site, table)} WHERE ${condition} GROUP BY _part ORDER BY _hc_value`);
    return parts.map((part) => ({
      first: asNumber(part._hc_first),
      last: asNumber(part._hc_last),
      value: BigInt(String(part._hc_value)),
    }));
  };
  const parts = await byPart(sql`count()`, filter);
  // Finds each part's earliest row after `end`, which a later run must pick up. This is a separate query because a
  // part's statistics can usually answer it without a scan. Parts may merge between the two queries.
  const later =
    table.timestamp && parts.length > 0
      ? await byPart(sql`toUnixTimestamp64Micro(min(${TIME}))`, sql`${filter} AND ${TIME} > ${instantLiteral(end)}`)
      : [];
  const found = parts.map(({ first, last }): TakenBlocks => {
    const earliest = later.find((part) => part.first <= last && first <= part.last);
    return { first, last, heldBack: earliest?.value.toString() };
  });
  const rest = done.filter((old) => !found.some(({ first, last }) => first <= old.first && old.last <= last));
  const all = [...rest, ...found];
  return {
    rows: parts.reduce((sum, part) => sum + Number(part.value), 0),
    parts: parts.length,
    filter,
    taken: [...mergeRanges(all.filter((range) => !range.heldBack)), ...all.filter((range) => range.heldBack)],
  };
}
