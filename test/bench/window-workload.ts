import { join } from 'node:path';
import { type Bench, scaled } from './case.js';
import { type Contender, hindcast } from './contenders.js';
import { assertSameRows, duck } from './duck.js';
import { runProcess } from './run-process.js';
import { applyRepo, featuresOf, labelsFile, tableFile, type Workload } from './workload.js';

/** Two tools add and interpolate floats in different orders. */
export const TOLERANCE = 1e-9;

export interface LoadedLog {
  /** Parquet files. */
  readonly events: string;
  readonly labels: string;
  readonly output: string;
  /** Hindcast, writing some features for the labels to `output`. */
  retrieve(features: string, ...flags: string[]): Contender;
}

/** Loads the workload's first table as the event log `log`, and makes 1M labels for it. */
export async function loadLog(bench: Bench, workload: Workload, aggregations: object): Promise<LoadedLog> {
  const events = await tableFile(workload, 't0');
  const labels = await labelsFile(workload, scaled(bench, 1_000_000));
  const columns = Object.fromEntries(featuresOf(workload, 't0').map(({ name, type }) => [name, type]));
  const repo = await applyRepo(join(bench.dir, `repo-${workload.keys}-${workload.rows}`), {
    entities: { user: { keys: { user_id: 'int64' } } },
    events: { log: { entities: ['user'], timestamp: 'ts', source: { file: events }, columns, aggregations } },
  });
  await runProcess(hindcast(repo, 'status'));
  const output = join(repo, 'hindcast.parquet');
  const retrieve = (features: string, ...flags: string[]) =>
    hindcast(
      repo,
      'get-historical',
      '--features',
      `log:${features}`,
      '--entities',
      labels,
      '--output',
      output,
      ...flags,
    );
  return { events, labels, output, retrieve };
}

/** Checks the first rows of the output against DuckDB's aggregates over a plain join to the earlier events. */
export async function checkSample(log: LoadedLog, aggregates: readonly string[], rows: number, days?: number) {
  const [found, expected] = [`${log.output}.found.parquet`, `${log.output}.expected.parquet`];
  const recent = days === undefined ? '' : `AND ts >= event_timestamp - INTERVAL ${days} DAY`;
  const joined = `SELECT l.user_id, event_timestamp, label, ${aggregates}
    FROM (FROM read_parquet('${log.labels}', file_row_number = true) WHERE file_row_number < ${rows}) l
    LEFT JOIN '${log.events}' e ON l.user_id = e.user_id AND ts < event_timestamp ${recent}
    GROUP BY l.user_id, event_timestamp, label, l.file_row_number ORDER BY l.file_row_number`;
  await duck(`COPY (FROM '${log.output}' LIMIT ${rows}) TO '${found}'; COPY (${joined}) TO '${expected}'`);
  await assertSameRows([found, expected], TOLERANCE);
}
