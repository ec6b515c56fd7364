import { ByChunks, type StagedKey, type WindowGroup, windowGroups } from '../compiler/aggregations/chunks/by-chunks.js';
import { type Chunk, chunkEdges } from '../compiler/aggregations/chunks/chunk-arrays.js';
import { rowGroups } from '../compiler/aggregations/chunks/row-groups.js';
import { EVENT_TIME } from '../compiler/aggregations/event-columns.js';
import { addLogEvents } from '../compiler/aggregations/log-events.js';
import { resultColumn } from '../compiler/aggregations/window-query.js';
import type { Budget } from '../compiler/lookups/planner.js';
import type { History } from '../compiler/tables/history.js';
import type { Aggregation, EventLog } from '../definitions/model.js';
import { frugalSettings } from '../engine/budget.js';
import type { Engine, Settings } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { inParallel } from '../shared/in-parallel.js';
import { ROW, subquery } from '../sql/relation.js';
import { list, type Sql, sql } from '../sql/sql.js';
import { asNumber, type Row } from '../values/value.js';

/** A statement takes an entity row for this many events of a chunk, since a row's sum of floats has dozens of terms. */
const EVENTS_PER_ROW = 16;
const MIN_ROWS = 256;

/** One key of a log, to be computed in chunks of `size` events. */
export interface BusyKey {
  readonly log: EventLog;
  readonly history: History;
  readonly features: readonly Aggregation[];
  readonly rowBytes: number;
  readonly size: number;
  readonly keyFilter: readonly Sql[];
  /** A table of the `ROW` and `_hc_at` of the key's entity rows. */
  readonly entityTimes: Sql;
}

const timeOf = (row: Row | undefined, column = 'time'): bigint | undefined => row && BigInt(String(row[column]));

async function cutChunks(engine: Engine, table: Sql, size: number, settings: Settings): Promise<Chunk[]> {
  const edges = await engine.query(chunkEdges(table, size), settings);
  return Array.from({ length: Math.floor(edges.length / 2) + 1 }, (_, index) => {
    const [first, last] = [edges[2 * index], edges[2 * index + 1]];
    const skipped = first ? asNumber(first.number) - asNumber(first.first_tie) : 0;
    return { index, first: timeOf(first), last: timeOf(last), skipped };
  });
}

/** The statements that give one window's results for all of the key's entity rows. */
async function statementsFor(
  engine: Engine,
  strategy: ByChunks,
  key: StagedKey,
  group: WindowGroup,
  entityTimes: Sql,
): Promise<Sql[]> {
  const reaches = await engine.query(rowGroups(entityTimes, group.window, key.chunks));
  return reaches.flatMap((row) => {
    const reach = { head: asNumber(row.head), aligned: asNumber(row.aligned) === 1, tail: asNumber(row.tail) };
    const pieces = Math.ceil(asNumber(row.size) / Math.max(MIN_ROWS, key.size / EVENTS_PER_ROW));
    const during = sql`_hc_at BETWEEN ${timeOf(row, 'earliest') ?? 0} AND ${timeOf(row, 'latest') ?? 0}`;
    return Array.from({ length: pieces }, (_, piece) => {
      const rows = sql`SELECT * FROM ${entityTimes} WHERE ${during} AND intHash32(${ROW}) % ${pieces} = ${piece}`;
      return strategy.results(key, group, reach, subquery(rows));
    });
  });
}

/** Inserts into `target` a row for each entity row of the key and each window, with that window's results. */
export async function runInChunks(workspace: Workspace, budget: Budget, busy: BusyKey, target: Sql): Promise<void> {
  const { engine } = workspace;
  const { log, history, features, size, keyFilter, entityTimes } = busy;
  if ((await engine.query(sql`SELECT 1 FROM ${entityTimes} LIMIT 1`)).length === 0) return;
  const settings = frugalSettings(budget, busy.rowBytes);
  const groups = windowGroups(features);
  const strategy = new ByChunks(log, groups, size, (ctes) =>
    addLogEvents(ctes, log, history, { asKnown: false, keyFilter }),
  );
  const table = await workspace.stage('key_events', strategy.events, EVENT_TIME, settings);
  const events = { table, size, chunks: await cutChunks(engine, table, size, settings) };

  const runAll = (statements: readonly Sql[]): Promise<unknown> =>
    inParallel(statements, budget.workers, (statement) => engine.execute(statement, { ...settings, max_threads: 1 }));
  const summaries = await workspace.stage('summaries', strategy.summary(events, 0), undefined, settings);
  await runAll(
    events.chunks.slice(1, -1).map(({ index }) => sql`INSERT INTO ${summaries}\n${strategy.summary(events, index)}`),
  );
  for (const group of groups) {
    const columns = list([ROW, sql`_hc_any`, ...group.features.map(resultColumn)]);
    const selects = await statementsFor(engine, strategy, { ...events, summaries }, group, entityTimes);
    await runAll(selects.map((select) => sql`INSERT INTO ${target} (${columns})\n${select}`));
  }
}
