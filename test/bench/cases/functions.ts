import { join } from 'node:path';
import { type Bench, type Case, type Result, scaled } from '../case.js';
import { duckdb } from '../contenders.js';
import { assertSameRows } from '../duck.js';
import { race, versus } from '../race.js';
import { checkSample, loadLog, TOLERANCE } from '../window-workload.js';
import { duckdbWith, standardWorkload, type Workload } from '../workload.js';

const DAYS = 30;
const SAMPLE = 1000;
const LIMIT_SECONDS = 60;
const START = `event_timestamp - INTERVAL ${DAYS * 86_400} SECOND`;
const secondsSince = (time: string) => `(epoch_us(event_timestamp) - epoch_us(${time})) / 1e6`;

/** A window function. The labels join the events as rows with no value, under a frame that stops just short of them. */
const framed = (column: string, call: string) => (name: string) =>
  `SELECT user_id, make_timestamp(t)::TIMESTAMPTZ AS event_timestamp, label, ${call} AS "${name}"
   FROM (
     SELECT user_id, epoch_us(event_timestamp) AS t, NULL AS v, label, file_row_number AS place FROM l
     UNION ALL SELECT user_id, epoch_us(ts), ${column}, NULL, NULL FROM events
   )
   WINDOW w AS (PARTITION BY user_id ORDER BY t RANGE BETWEEN ${DAYS * 86_400e6} PRECEDING AND 1 PRECEDING)
   QUALIFY place IS NOT NULL ORDER BY place`;

const asof =
  (nearest: string, value: string, events = 'events') =>
  (name: string) =>
    `SELECT l.user_id, event_timestamp, label, ${value} AS "${name}"
   FROM l ASOF LEFT JOIN ${events} e ON l.user_id = e.user_id AND ${nearest} ORDER BY file_row_number`;

const LAST_FIVE = `(SELECT user_id, ts, list((ts, t0_f2)) OVER (PARTITION BY user_id ORDER BY ts ROWS 4 PRECEDING) AS five FROM events)`;

interface Entry {
  readonly settings?: object;
  /** DuckDB's query, over `events` and the labels `l`. */
  readonly peer: (name: string) => string;
  /** The same as an aggregate over a plain join. */
  readonly joined: string;
  /** DuckDB's query breaks ties in another way, so only the plain join can check the result. */
  readonly tiesDiffer?: boolean;
}

const FUNCTIONS: Record<string, Entry> = {
  median: { settings: { column: 't0_f0' }, peer: framed('t0_f0', 'median(v) OVER w'), joined: 'median(t0_f0)' },
  quantile: {
    settings: { column: 't0_f0', q: 0.9 },
    peer: framed('t0_f0', 'quantile_cont(v, 0.9) OVER w'),
    joined: 'quantile_cont(t0_f0, 0.9)',
  },
  mode: {
    settings: { column: 't0_f3' },
    peer: framed('t0_f3', 'mode(v) OVER w'),
    joined: 'mode(t0_f3 ORDER BY t0_f3)',
    tiesDiffer: true,
  },
  last_n: {
    settings: { column: 't0_f2', n: 5 },
    peer: asof(
      'event_timestamp > ts',
      `coalesce(list_reverse([x[2] FOR x IN five IF x[1] >= ${START}]), [])`,
      LAST_FIVE,
    ),
    joined: 'coalesce(arg_max(t0_f2, ts, 5), [])',
  },
  time_since_last: {
    peer: asof('event_timestamp > ts', `if(ts >= ${START}, ${secondsSince('ts')}, NULL)`),
    joined: secondsSince('max(ts)'),
  },
  time_since_first: {
    peer: asof(`${START} <= ts`, `if(ts < event_timestamp, ${secondsSince('ts')}, NULL)`),
    joined: secondsSince('min(ts)'),
  },
  any: { peer: asof('event_timestamp > ts', `coalesce(ts >= ${START}, false)`), joined: 'count(ts) > 0' },
};

async function againstDuckdb(bench: Bench, workload: Workload, density: string): Promise<Result[]> {
  const entries = Object.entries(FUNCTIONS);
  const aggregations = entries.map(([name, { settings }]) => [
    name,
    { function: name, window: `${DAYS}d`, ...settings },
  ]);
  const log = await loadLog(bench, workload, Object.fromEntries(aggregations));
  const database = await duckdbWith(`CREATE TABLE events AS FROM '${log.events}' ORDER BY user_id, ts`);
  const theirs = join(bench.dir, 'duckdb.parquet');
  const results: Result[] = [];
  for (const [name, { peer, joined, tiesDiffer }] of entries) {
    const query = `WITH l AS (FROM read_parquet('${log.labels}', file_row_number = true)) ${peer(name)}`;
    const limited = { ...duckdb(database, `COPY (${query}) TO '${theirs}'`), limitSeconds: LIMIT_SECONDS };
    const timings = await race(bench, [log.retrieve(name), limited], (stopped) =>
      tiesDiffer || stopped.length > 0
        ? checkSample(log, [`${joined} AS "${name}"`], SAMPLE, DAYS)
        : assertSameRows([log.output, theirs], TOLERANCE),
    );
    results.push(versus(`${name}, 1M labels, ${density} events a key`, timings, { speedup: 1, gigabytes: 2 }));
  }
  return results;
}

export default (async (bench) => {
  const sparse = { ...standardWorkload(bench), tables: 1 };
  const dense = { ...sparse, keys: scaled(bench, 5000) };
  return [...(await againstDuckdb(bench, sparse, '20')), ...(await againstDuckdb(bench, dense, '2,000'))];
}) satisfies Case;
