import { join } from 'node:path';
import { type Bench, type Case, scaled } from '../case.js';
import { duckdb, hindcast } from '../contenders.js';
import { assertSameRows, duck } from '../duck.js';
import { race, type Timing, versus } from '../race.js';
import { runProcess } from '../run-process.js';
import { applyRepo, duckdbWith, labelsFile, standardWorkload, tableFile, type Workload } from '../workload.js';

const DAYS = [1, 7, 30];
const FUNCTIONS = ['count', 'sum', 'avg', 'max'];
const AMOUNT = 't0_f0';
const SAMPLE = 20;
/** The two add floats in different orders. */
const TOLERANCE = 1e-9;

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

/** Aggregates by a plain join, for the first labels only. */
function joinedSample(events: string, labels: string): string {
  const features = DAYS.flatMap((days) =>
    FUNCTIONS.map(
      (name) => `${name}(${AMOUNT}) FILTER (ts >= event_timestamp - INTERVAL ${days} DAY) AS ${name}_${days}d`,
    ),
  );
  return `SELECT l.user_id, event_timestamp, label, ${features}
    FROM (FROM read_parquet('${labels}', file_row_number = true) WHERE file_row_number < ${SAMPLE}) l
    LEFT JOIN '${events}' e ON l.user_id = e.user_id AND ts < event_timestamp AND ts >= event_timestamp - INTERVAL 30 DAY
    GROUP BY l.user_id, event_timestamp, label, l.file_row_number ORDER BY l.file_row_number`;
}

async function prepare(bench: Bench, workload: Workload) {
  const events = await tableFile(workload, 't0');
  const labels = await labelsFile(workload, scaled(bench, 1_000_000));
  const aggregations = DAYS.flatMap((days) =>
    FUNCTIONS.map((name) => [`${name}_${days}d`, { function: name, column: AMOUNT, window: `${days}d` }]),
  );
  const log = { entities: ['user'], timestamp: 'ts', source: { file: events }, columns: { [AMOUNT]: 'float64' } };
  const repo = await applyRepo(join(bench.dir, `repo-${workload.keys}-${workload.rows}`), {
    entities: { user: { keys: { user_id: 'int64' } } },
    events: { log: { ...log, aggregations: Object.fromEntries(aggregations) } },
  });
  await runProcess(hindcast(repo, 'status'));
  const output = join(repo, 'hindcast.parquet');
  const own = hindcast(repo, 'get-historical', '--features', 'log:*', '--entities', labels, '--output', output);
  return { events, labels, output, own };
}

async function againstDuckdb(bench: Bench, workload: Workload, filtered: boolean): Promise<Timing[]> {
  const { events, labels, output, own } = await prepare(bench, workload);
  const database = await duckdbWith(`CREATE TABLE events AS FROM '${events}' ORDER BY user_id, ts`);
  const theirs = join(bench.dir, 'duckdb.parquet');
  const peer = duckdb(database, `COPY (${windowFunctions(labels, filtered)}) TO '${theirs}'`);
  return race(bench, [own, peer], () => assertSameRows([output, theirs], TOLERANCE));
}

/** DuckDB's windows take minutes over one key, so it only checks a sample. */
async function alone(bench: Bench, workload: Workload): Promise<Timing[]> {
  const { events, labels, output, own } = await prepare(bench, workload);
  const [found, expected] = [join(bench.dir, 'found.parquet'), join(bench.dir, 'expected.parquet')];
  return race(bench, [own], async () => {
    await duck(
      `COPY (FROM '${output}' LIMIT ${SAMPLE}) TO '${found}'; COPY (${joinedSample(events, labels)}) TO '${expected}'`,
    );
    await assertSameRows([found, expected], TOLERANCE);
  });
}

export default (async (bench) => {
  const sparse = { ...standardWorkload(bench), tables: 1, features: 1 };
  const dense = { ...sparse, keys: scaled(bench, 5000) };
  const oneKey = { ...sparse, rows: scaled(bench, 2_000_000), keys: 1 };
  const target = { speedup: 1.5, gigabytes: 2 };
  return [
    versus('12 aggregations, 1M labels, 20 events a key', await againstDuckdb(bench, sparse, true), target),
    versus('12 aggregations, 1M labels, 2,000 events a key', await againstDuckdb(bench, dense, false), target),
    versus('12 aggregations, 1M labels, one key of 2M events', await alone(bench, oneKey), { gigabytes: 2 }),
  ];
}) satisfies Case;
