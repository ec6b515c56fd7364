import { join } from 'node:path';
import { type Bench, type Result, scaled } from './case.js';
import { type Contender, duckdb, hindcast, polars } from './contenders.js';
import { assertSameRows, duck } from './duck.js';
import { race, type Target, type Timing, versus } from './race.js';
import { runProcess } from './run-process.js';
import {
  applyRepo,
  definitionsOf,
  duckdbOf,
  featuresOf,
  labelsFile,
  parquetOf,
  standardWorkload,
  tableFile,
  tableNames,
  type Workload,
} from './workload.js';

/** `filtered` cuts each table down to the labels' keys before the join. */
const VARIANTS = ['plain', 'filtered'] as const;

const POLARS_ENGINES = ['in-memory', 'streaming'];

/** In microseconds, which spares DuckDB its calendar arithmetic. */
const LOOKBACK = 30 * 86_400e6;

export type Entrant = Contender & { readonly output: string };

export function duckdbRetrieval(workload: Workload, labels: string, variant: (typeof VARIANTS)[number]): string {
  const tables = tableNames(workload);
  const features = tables.flatMap((table) =>
    featuresOf(workload, table).map(
      ({ name }) => `if(epoch_us(l.event_timestamp) - epoch_us(${table}.ts) <= ${LOOKBACK}, ${name}, NULL) AS ${name}`,
    ),
  );
  const joins = tables.map((table) => {
    const rows = variant === 'filtered' ? `(FROM ${table} WHERE user_id IN (SELECT user_id FROM l))` : table;
    return `ASOF LEFT JOIN ${rows} ${table} ON l.user_id = ${table}.user_id AND l.event_timestamp >= ${table}.ts`;
  });
  return `WITH l AS (FROM read_parquet('${labels}', file_row_number = true))
    SELECT l.user_id, l.event_timestamp, l.label, ${features}
    FROM l ${joins.join(' ')} ORDER BY l.file_row_number`;
}

export function retrievalIn(repo: string, labels: string): Entrant {
  const output = join(repo, 'hindcast.parquet');
  return { ...hindcast(repo, 'get-historical', '--service', 'all', '--entities', labels, '--output', output), output };
}

export async function hindcastRetrieval({ dir }: Bench, workload: Workload, labelCount: number): Promise<Entrant> {
  const repo = await applyRepo(join(dir, `repo-${workload.rows}`), await definitionsOf(workload));
  return retrievalIn(repo, await labelsFile(workload, labelCount));
}

/** Where the peers find the workload's tables. */
export interface PeerTables {
  readonly database: string;
  /** Statements that DuckDB runs first, such as views over files. */
  readonly prelude?: string;
  /** Parquet files or globs for Polars, and how their rows are sorted. */
  readonly files: readonly string[];
  readonly order: 'key' | 'time';
}

/** Each way in which DuckDB and Polars can do the retrieval. */
export function peerRetrievals({ dir }: Bench, workload: Workload, labels: string, tables: PeerTables): Entrant[] {
  return VARIANTS.flatMap((filter) => {
    const output = join(dir, `duckdb-${filter}.parquet`);
    const copy = `${tables.prelude ?? ''} COPY (${duckdbRetrieval(workload, labels, filter)}) TO '${output}'`;
    return [
      { ...duckdb(tables.database, copy), variant: filter, output },
      ...POLARS_ENGINES.map((engine) => {
        const output = join(dir, `polars-${filter}-${engine}.parquet`);
        const run = polars('polars-retrieval.py', labels, output, tables.order, filter, engine, ...tables.files);
        return { ...run, variant: `${filter}, ${engine}`, output };
      }),
    ];
  });
}

async function loadedTables(workload: Workload): Promise<PeerTables> {
  const files = [];
  for (const table of tableNames(workload)) {
    files.push(await parquetOf('sorted', `FROM '${await tableFile(workload, table)}' ORDER BY user_id, ts`));
  }
  return { database: await duckdbOf(workload), files, order: 'key' };
}

/** Parquet labels in, Parquet out in the same order. Hindcast merges its loaded tables in the warm-up. */
async function raceRetrieval(bench: Bench, workload: Workload, labelCount: number): Promise<Timing[]> {
  const entrants = [
    await hindcastRetrieval(bench, workload, labelCount),
    ...peerRetrievals(bench, workload, await labelsFile(workload, labelCount), await loadedTables(workload)),
  ];
  return race(bench, entrants, () => assertSameRows(entrants.map(({ output }) => output)));
}

/** The standard workload with `changes`, for many labels and for few. */
export async function raceLabels(
  bench: Bench,
  changes: Partial<Workload>,
  suffix: string,
  many: Target,
  few: Target,
): Promise<Result[]> {
  const workload = { ...standardWorkload(bench), ...changes };
  // One label is enough to load the tables.
  await runProcess(await hindcastRetrieval(bench, workload, 1));
  return [
    versus(`2M labels${suffix}`, await raceRetrieval(bench, workload, scaled(bench, 2_000_000)), many),
    versus(`10k labels${suffix}`, await raceRetrieval(bench, workload, scaled(bench, 10_000)), few),
  ];
}

/** Where no peer runs: checks that the labels came through in order, and the features of one key in 50 with DuckDB. */
export async function checkSomeLabels(
  { dir }: Bench,
  workload: Workload,
  labelCount: number,
  output: string,
): Promise<void> {
  const labels = await labelsFile(workload, labelCount);
  const path = (name: string): string => join(dir, `${name}.parquet`);
  const some = (file: string): string => `FROM '${file}' WHERE hash(user_id) % 50 = 0`;
  const views = [];
  for (const table of tableNames(workload))
    views.push(`CREATE TABLE ${table} AS ${some(await tableFile(workload, table))}`);
  await duck(`${views.join(';')};
    COPY (SELECT user_id, event_timestamp, label FROM '${output}') TO '${path('passed')}';
    COPY (${some(labels)}) TO '${path('some')}';
    COPY (${some(output)}) TO '${path('actual')}';
    COPY (${duckdbRetrieval(workload, path('some'), 'plain')}) TO '${path('expected')}'`);
  await assertSameRows([labels, path('passed')]);
  await assertSameRows([path('expected'), path('actual')]);
}
