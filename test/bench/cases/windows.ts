import { join } from 'node:path';
import { type Bench, type Case, scaled } from '../case.js';
import { duckdb } from '../contenders.js';
import { assertSameRows } from '../duck.js';
import { race, type Timing, versus } from '../race.js';
import { checkSample, type LoadedLog, loadLog, TOLERANCE } from '../window-workload.js';
import { duckdbWith, standardWorkload, type Workload } from '../workload.js';

export const DAYS = [1, 7, 30];
export const FUNCTIONS = ['count', 'sum', 'avg', 'max'];
export const AMOUNT = 't0_f0';
const SAMPLE = 20;

/**
 * The labels join the events as rows with no amount, under RANGE frames that stop a microsecond short of them. Times
 * are whole microseconds, which spares DuckDB its calendar arithmetic.
 */
function windowFunctions(labels: string, filtered: boolean): string {
  const features = DAYS.flatMap((days) => FUNCTIONS.map((name) => `${name}(amount) OVER w${days} AS ${name}_${days}d`));
  const windows = DAYS.map(
    (days) =>
      `w${days} AS (PARTITION BY user_id ORDER BY t RANGE BETWEEN ${days * 86_400e6} PRECEDING AND 1 PRECEDING)`,
  );
  return `WITH l AS (FROM read_parquet('${labels}', file_row_number = true))
    SELECT user_id, make_timestamp(t)::TIMESTAMPTZ AS event_timestamp, label, ${features}
    FROM (
      SELECT user_id, epoch_us(event_timestamp) AS t, NULL AS amount, label, file_row_number AS place FROM l
      UNION ALL
      SELECT user_id, epoch_us(ts), ${AMOUNT}, NULL, NULL FROM events
      ${filtered ? 'WHERE user_id IN (SELECT user_id FROM l)' : ''}
    )
    WINDOW ${windows} QUALIFY place IS NOT NULL ORDER BY place`;
}

export const sparseWorkload = (bench: Bench): Workload => ({ ...standardWorkload(bench), tables: 1, features: 1 });

export function prepareWindows(bench: Bench, workload: Workload): Promise<LoadedLog> {
  const aggregations = DAYS.flatMap((days) =>
    FUNCTIONS.map((name) => [`${name}_${days}d`, { function: name, column: AMOUNT, window: `${days}d` }]),
  );
  return loadLog(bench, workload, Object.fromEntries(aggregations));
}

async function againstDuckdb(bench: Bench, workload: Workload, filtered: boolean): Promise<Timing[]> {
  const { events, labels, output, retrieve } = await prepareWindows(bench, workload);
  const database = await duckdbWith(`CREATE TABLE events AS FROM '${events}' ORDER BY user_id, ts`);
  const theirs = join(bench.dir, 'duckdb.parquet');
  const peer = duckdb(database, `COPY (${windowFunctions(labels, filtered)}) TO '${theirs}'`);
  return race(bench, [retrieve('*'), peer], () => assertSameRows([output, theirs], TOLERANCE));
}

/** DuckDB's windows take minutes over one key, so it only checks a sample. */
async function alone(bench: Bench, workload: Workload): Promise<Timing[]> {
  const log = await prepareWindows(bench, workload);
  const aggregates = DAYS.flatMap((days) =>
    FUNCTIONS.map(
      (name) => `${name}(${AMOUNT}) FILTER (ts >= event_timestamp - INTERVAL ${days} DAY) AS ${name}_${days}d`,
    ),
  );
  return race(bench, [log.retrieve('*')], () => checkSample(log, aggregates, SAMPLE, 30));
}

export default (async (bench) => {
  const sparse = sparseWorkload(bench);
  const dense = { ...sparse, keys: scaled(bench, 5000) };
  const oneKey = { ...sparse, rows: scaled(bench, 2_000_000), keys: 1 };
  const target = { speedup: 1.5, gigabytes: 2 };
  return [
    versus('12 aggregations, 1M labels, 20 events a key', await againstDuckdb(bench, sparse, true), target),
    versus('12 aggregations, 1M labels, 2,000 events a key', await againstDuckdb(bench, dense, false), target),
    versus('12 aggregations, 1M labels, one key of 2M events', await alone(bench, oneKey), { gigabytes: 2 }),
  ];
}) satisfies Case;
