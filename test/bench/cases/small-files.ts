import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Case, scaled } from '../case.js';
import { assertSameRows, duck } from '../duck.js';
import { race, timesAsLong } from '../race.js';
import { retrievalIn } from '../retrieval.js';
import { applyRepo, definitionsOf, labelsFile, standardWorkload, tableFile } from '../workload.js';

const ROWS_PER_FILE = 100;

export default (async (bench) => {
  const count = scaled(bench, 1000);
  const workload = { ...standardWorkload(bench), tables: 1, rows: count * ROWS_PER_FILE, keys: 5000 };
  const [whole, folder] = [join(bench.dir, 'rows.csv'), join(bench.dir, 'rows')];
  await duck(`COPY (FROM '${await tableFile(workload, 't0')}') TO '${whole}'`);
  const [header, ...lines] = readFileSync(whole, 'utf8').trimEnd().split('\n');
  mkdirSync(folder);
  for (let index = 0; index < count; index++) {
    const rows = lines.slice(index * ROWS_PER_FILE, (index + 1) * ROWS_PER_FILE);
    writeFileSync(join(folder, `${String(index).padStart(4, '0')}.csv`), `${[header, ...rows].join('\n')}\n`);
  }
  const labels = await labelsFile(workload, 1000);
  const firstRun = (name: string, source: string) => {
    const repo = join(bench.dir, `repo-${name}`);
    const before = async () => {
      rmSync(repo, { recursive: true, force: true });
      await applyRepo(repo, await definitionsOf(workload, () => source));
    };
    return { ...retrievalIn(repo, labels), name, before };
  };
  const runs = [firstRun('many', folder), firstRun('one', whole)];
  const [many, one] = await race(bench, runs, () => assertSameRows(runs.map(({ output }) => output)));
  return [timesAsLong('First run from 1,000 CSV files of 100 rows', many!, 'the same rows in one file', one!, 3)];
}) satisfies Case;
