import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Case } from '../case.js';
import { duckdb, hindcast } from '../contenders.js';
import { assertSameRows } from '../duck.js';
import { race, versus } from '../race.js';
import { runProcess } from '../run-process.js';
import { applyRepo, definitionsOf, duckdbOf, featuresOf, standardWorkload } from '../workload.js';

export default (async (bench) => {
  const workload = { ...standardWorkload(bench), tables: 1 };
  const path = (name: string) => join(bench.dir, name);
  const repo = await applyRepo(path('repo'), await definitionsOf(workload));
  await runProcess(hindcast(repo, 'status'));
  const database = path('tables.duckdb');
  copyFileSync(await duckdbOf(workload), database);

  const features = featuresOf(workload, 't0').map(({ name }) => name);
  const rows = 't0 WHERE ts <= now()';
  const ways = {
    arg_max: `SELECT user_id, max(ts) AS ts, ${features.map((name) => `arg_max_null(${name}, ts) AS ${name}`)} FROM ${rows} GROUP BY user_id`,
    'distinct on': `SELECT DISTINCT ON (user_id) * FROM ${rows} ORDER BY user_id, ts DESC`,
  };
  const contenders = [
    // Without --full, every run but the first would find nothing new.
    hindcast(repo, 'materialize', '--full'),
    ...Object.entries(ways).map(([variant, select], index) => ({
      ...duckdb(database, `CREATE OR REPLACE TABLE online_${index} AS ${select}`),
      variant,
    })),
  ];

  async function check() {
    const files = Object.keys(ways).map((_, index) => path(`duckdb_${index}.parquet`));
    for (const [index, file] of files.entries()) {
      await runProcess(
        duckdb(database, `COPY (SELECT user_id, ${features} FROM online_${index} ORDER BY user_id) TO '${file}'`),
      );
    }
    const [keys, own] = [path('keys.parquet'), path('hindcast.parquet')];
    await runProcess(duckdb(database, `COPY (SELECT DISTINCT user_id FROM t0 ORDER BY user_id) TO '${keys}'`));
    await runProcess(hindcast(repo, 'get-online', '--features', 't0:*', '--entities', keys, '--output', own));
    await assertSameRows([own, ...files]);
  }

  return [versus('materialize, 10M rows', await race(bench, contenders, check), { speedup: 1 })];
}) satisfies Case;
