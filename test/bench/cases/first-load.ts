import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from '../cache.js';
import type { Bench, Case } from '../case.js';
import { type Contender, duckdb, hindcast, script } from '../contenders.js';
import { assertSameRows, duck } from '../duck.js';
import { race, versus } from '../race.js';
import { applyRepo, definitionsOf, featuresOf, labelsFile, standardWorkload, tableFile } from '../workload.js';

const CLICKHOUSE_TYPES: Record<string, string> = { float64: 'Float64', int64: 'Int64', string: 'String' };
const TARGET = { speedup: 1 / 1.5, gigabytes: 1.5 };

const remove = (path: string) => rmSync(path, { recursive: true, force: true });

/** A source is loaded by the first command that reads it, so Hindcast's time includes a retrieval of 100 rows. */
async function raceLoad(bench: Bench, file: string, peer: Contender) {
  const workload = { ...standardWorkload(bench), tables: 1 };
  const definitions = await definitionsOf(workload);
  definitions.tables.t0.source.file = file;
  const labels = await labelsFile(workload, 100);
  const [repo, output, expected] = ['repo', 'got.parquet', 'expected.parquet'].map((name) => join(bench.dir, name));
  const own = {
    ...hindcast(repo!, 'get-historical', '--service', 'all', '--entities', labels, '--output', output!),
    before: () => {
      remove(repo!);
      return applyRepo(repo!, definitions);
    },
  };
  return race(bench, [own, peer], async () => {
    const features = featuresOf(workload, 't0').map(
      ({ name }) => `if(t.ts >= l.event_timestamp - INTERVAL 720 HOUR, ${name}, NULL) AS ${name}`,
    );
    await duck(`COPY (
      WITH l AS (FROM read_parquet('${labels}', file_row_number = true)),
        t AS (FROM '${await tableFile(workload, 't0')}' WHERE user_id IN (SELECT user_id FROM l))
      SELECT l.user_id, event_timestamp, label, ${features}
      FROM l ASOF LEFT JOIN t ON l.user_id = t.user_id AND l.event_timestamp >= t.ts
      ORDER BY file_row_number) TO '${expected}'`);
    await assertSameRows([output!, expected!]);
  });
}

export default (async (bench) => {
  const workload = standardWorkload(bench);
  const parquet = await tableFile(workload, 't0');
  const toCsv = async (dir: string) =>
    void (await duck(
      `COPY (SELECT * REPLACE (ts AT TIME ZONE 'UTC' AS ts) FROM '${parquet}') TO '${join(dir, 'rows.csv')}'`,
    ));
  const csv = join(await cached('csv', parquet, toCsv), 'rows.csv');
  const database = join(bench.dir, 'peer');
  const before = () => remove(database);
  const features = featuresOf(workload, 't0').map(({ name, type }) => `${name} Nullable(${CLICKHOUSE_TYPES[type]})`);
  const columns = `user_id Int64, ts DateTime64(6), ${features}`;
  const sort = duckdb(database, `CREATE TABLE t AS FROM '${parquet}' ORDER BY user_id, ts`);
  const insert = script(
    'ClickHouse',
    'clickhouse.mjs',
    database,
    `CREATE TABLE t (${columns}) ENGINE = MergeTree ORDER BY (user_id, ts)`,
    `INSERT INTO t SELECT * FROM file('${csv}', CSVWithNames, '${columns}')`,
  );
  return [
    versus('First load of 10M rows of Parquet', await raceLoad(bench, parquet, { ...sort, before }), TARGET),
    versus('First load of 10M rows of CSV', await raceLoad(bench, csv, { ...insert, before }), TARGET),
  ];
}) satisfies Case;
