import { addEntityTimes, featuresOf } from '../compiler/aggregations/aggregation-lookup.js';
import { worksInChunks } from '../compiler/aggregations/chunks/chunked-values.js';
import { CteList } from '../compiler/aggregations/cte-list.js';
import { namedKeys } from '../compiler/aggregations/event-columns.js';
import { resultColumn } from '../compiler/aggregations/window-query.js';
import { type BusyKeys, ENTITY_ROWS } from '../compiler/lookups/join-part.js';
import { type Budget, chunkSize, type Pass, type PlannedLookup } from '../compiler/lookups/planner.js';
import { readsAsKnown } from '../compiler/lookups/retrieval.js';
import { keyColumns } from '../compiler/tables/columns.js';
import type { EventLog } from '../definitions/model.js';
import { frugalSettings } from '../engine/budget.js';
import type { Workspace } from '../engine/workspace.js';
import { ROW } from '../sql/relation.js';
import { allOf, list, type Sql, sql } from '../sql/sql.js';
import { nullableType } from '../values/sql-types.js';
import { asNumber } from '../values/value.js';
import { runInChunks } from './run-in-chunks.js';
import { runsOnShards } from './shard-pass.js';

/** A key with more events than this many chunks is not held whole. */
const BUSY_CHUNKS = 4;
/** A key is busy if a random sample holds this many of its events. That counts them to within about 10%. */
const SAMPLED_EVENTS = 256;

/** Selects the keys with more than about `most` events, numbered from 1. A wrong guess changes no result. */
function busyKeysOf({ history }: PlannedLookup, most: number): Sql {
  const keys = keyColumns(history.view);
  return sql`SELECT ${list([...keys, sql`row_number() OVER () AS _hc_number`])}
FROM ${history.from}
WHERE rand() % ${most / SAMPLED_EVENTS} = 0
GROUP BY ${list(keys.length > 0 ? keys : [sql`tuple()`])}
HAVING count() > ${SAMPLED_EVENTS}`;
}

/** Selects the `ROW` and time of the entity rows that meet conditions on the `namedKeys`. */
function rowsOf({ lookup }: PlannedLookup, entities: Sql, conditions: readonly Sql[]): Sql {
  const ctes = new CteList();
  ctes.append(sql`${ENTITY_ROWS} AS (SELECT * FROM ${entities})`);
  return ctes.query(sql`SELECT ${ROW}, _hc_at FROM ${addEntityTimes(ctes, lookup)} WHERE ${allOf(conditions)}`);
}

async function stageBusyKeys(
  workspace: Workspace,
  budget: Budget,
  step: PlannedLookup,
  log: EventLog,
  entities: Sql,
): Promise<BusyKeys | undefined> {
  const size = chunkSize(step, budget);
  const features = featuresOf(step.lookup, log);
  if (Math.max(step.rows, step.totalRows ?? 0) <= BUSY_CHUNKS * size || !worksInChunks(log, features)) return undefined;
  const settings = frugalSettings(budget, step.rowBytes);
  const busy = await workspace.stage('busy_keys', busyKeysOf(step, BUSY_CHUNKS * size), undefined, settings);
  const [found] = await workspace.engine.query(sql`SELECT count() AS n FROM ${busy}`);
  const count = asNumber(found?.n);
  if (count === 0) return undefined;

  const columns = features.map((feature) => ({ name: resultColumn(feature), type: nullableType(feature.type) }));
  const own = [
    { name: ROW, type: sql`UInt64` },
    { name: sql`_hc_any`, type: sql`UInt8` },
  ];
  const parts = await workspace.stageEmpty('window_results', [...own, ...columns]);
  const keys = keyColumns(log);
  for (let number = 1; number <= count; number++) {
    const isKey = (names: readonly Sql[]): Sql[] =>
      keys.length === 0
        ? []
        : [sql`(${list(names)}) IN (SELECT ${list(keys)} FROM ${busy} WHERE _hc_number = ${number})`];
    const rows = await workspace.stage(
      'key_rows',
      rowsOf(step, entities, isKey(namedKeys(keys).names)),
      sql`_hc_at`,
      settings,
    );
    await runInChunks(
      workspace,
      budget,
      { ...step, log, features, size, keyFilter: isKey(keys), entityTimes: rows },
      parts,
    );
  }
  // Each window has given a row its own columns, and null in the others.
  const merged = sql`SELECT ${list([ROW, ...columns.map(({ name }) => sql`anyIf(parts.${name}, parts.${name} IS NOT NULL) AS ${name}`)])}
FROM ${parts} AS parts
GROUP BY ${ROW}
HAVING max(_hc_any)`;
  const results = await workspace.stage('key_results', merged, ROW, settings);
  return { keys: keys.length > 0 ? busy : undefined, results };
}

/** The pass, with the results for each log's busy keys computed and staged, so that no slice holds such a key whole. */
export async function withBusyKeys(
  workspace: Workspace,
  budget: Budget,
  pass: Pass,
  entities: Sql,
  asKnown: boolean,
): Promise<Pass> {
  if (runsOnShards(workspace.site, pass)) return pass;
  const steps: PlannedLookup[] = [];
  for (const step of pass.steps) {
    const { view } = step.history;
    const inRanges = view.kind === 'events' && !(view.created && readsAsKnown(step.lookup, asKnown));
    steps.push(inRanges ? { ...step, busy: await stageBusyKeys(workspace, budget, step, view, entities) } : step);
  }
  return { ...pass, steps };
}
