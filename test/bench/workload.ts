import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { cached } from './cache.js';
import { type Bench, scaled } from './case.js';
import { duckdb, hindcast, PEER_PACKAGES } from './contenders.js';
import { duck } from './duck.js';
import { runProcess } from './run-process.js';

/** Tables `t0`, `t1`, ... of `user_id`, `ts` and features, over the year 2024. */
export interface Workload {
  readonly tables: number;
  /** In each table. */
  readonly rows: number;
  readonly keys: number;
  /** In each table: two floats, an integer and a short string, over and over. */
  readonly features: number;
  /** `string` keys have 36 characters. */
  readonly keyType: 'int64' | 'string';
  /** The share of the rows, and of the labels, that one key holds. */
  readonly hotShare: number;
}

export function standardWorkload(bench: Pick<Bench, 'scale'>): Workload {
  return {
    tables: 3,
    rows: scaled(bench, 10_000_000),
    keys: scaled(bench, 500_000),
    features: 4,
    keyType: 'int64',
    hotShare: 0,
  };
}

const YEAR_MICROSECONDS = 365 * 86_400e6;

/** A seeded random whole number below `bound` for the row `i` of a DuckDB `range`. Each `seed` is its own series. */
export function random(seed: string, bound: number): string {
  return `(hash(xor(hash(i), hash('${seed}'))) % ${bound})::BIGINT`;
}

function randomKey({ keys, keyType, hotShare }: Workload, seed: string): string {
  const id = `if(${random(`${seed} hot`, 1000)} < ${hotShare * 1000}, ${keys >> 1}, ${random(`${seed} key`, keys)})`;
  return keyType === 'string' ? `md5(${id}::VARCHAR)::UUID::VARCHAR` : id;
}

function timeAt(microseconds: string): string {
  return `make_timestamp(${Date.UTC(2024, 0, 1) * 1000} + ${microseconds})::TIMESTAMPTZ`;
}

export function tableNames({ tables }: Workload): string[] {
  return Array.from({ length: tables }, (_, index) => `t${index}`);
}

export function featuresOf({ features }: Workload, table: string): { name: string; type: string; value: string }[] {
  return Array.from({ length: features }, (_, index) => {
    const name = `${table}_f${index}`;
    const float = { type: 'float64', value: `${random(name, 2 ** 50)} / ${2 ** 40}` };
    const whole = { type: 'int64', value: random(name, 1000) };
    const text = { type: 'string', value: `'tier_' || ${random(name, 50)}` };
    return { name, ...[float, float, whole, text][index % 4]! };
  });
}

/** The path of a Parquet file that holds the rows of a DuckDB query. */
export async function parquetOf(name: string, select: string): Promise<string> {
  const write = async (dir: string) => void (await duck(`COPY (${select}) TO '${join(dir, 'rows.parquet')}'`));
  return join(await cached(name, select, write), 'rows.parquet');
}

/** One table as Parquet, in time order as a log would leave it. No two rows share a time. */
export function tableFile(workload: Workload, table: string): Promise<string> {
  const step = Math.floor(YEAR_MICROSECONDS / workload.rows);
  const features = featuresOf(workload, table).map(({ name, value }) => `${value} AS ${name}`);
  return parquetOf(
    table,
    `SELECT ${randomKey(workload, table)} AS user_id, ${timeAt(`i * ${step} + ${random(table, step)}`)} AS ts, ${features}
     FROM range(${workload.rows}) r(i)`,
  );
}

/** Parquet rows of `user_id`, `event_timestamp` and `label`, in no order. */
export function labelsFile(workload: Workload, count: number): Promise<string> {
  return parquetOf(
    'labels',
    `SELECT ${randomKey(workload, 'labels')} AS user_id, ${timeAt(random('time', YEAR_MICROSECONDS))} AS event_timestamp,
       ${random('label', 2)} AS label
     FROM range(${count}) r(i)`,
  );
}

/** The workload's tables with a 30-day lookback, and the service `all` that reads them. */
export async function definitionsOf(
  workload: Workload,
  fileOf: (table: string) => string | Promise<string> = (table) => tableFile(workload, table),
): Promise<Record<string, any>> {
  const tables: Record<string, unknown> = {};
  for (const table of tableNames(workload)) {
    tables[table] = {
      entities: ['user'],
      timestamp: 'ts',
      lookback: '30d',
      source: { file: await fileOf(table) },
      features: Object.fromEntries(featuresOf(workload, table).map(({ name, type }) => [name, type])),
    };
  }
  return {
    entities: { user: { keys: { user_id: workload.keyType } } },
    tables,
    feature_services: { all: { lookups: tableNames(workload).map((from) => ({ from })) } },
  };
}

/** Writes a repo in `dir` and applies it. */
export async function applyRepo(dir: string, definitions: object): Promise<string> {
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, 'feature_store.yaml'), 'project: bench\n');
  writeFileSync(join(dir, 'features.yaml'), stringify(definitions));
  await runProcess(hindcast(dir, 'apply'));
  return dir;
}

/** A DuckDB database with the workload's tables loaded, and sorted by key and time. */
export async function duckdbOf(workload: Workload): Promise<string> {
  const loads: string[] = [];
  for (const table of tableNames(workload)) {
    loads.push(`CREATE TABLE ${table} AS FROM '${await tableFile(workload, table)}' ORDER BY user_id, ts`);
  }
  return duckdbWith(loads.join(';'));
}

/** The path of a database that the timed DuckDB has filled with these statements. */
export async function duckdbWith(statements: string): Promise<string> {
  const load = async (dir: string) => void (await runProcess(duckdb(join(dir, 'tables.duckdb'), statements)));
  return join(await cached('duckdb', [PEER_PACKAGES, statements], load), 'tables.duckdb');
}
