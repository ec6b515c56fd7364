import { join } from 'node:path';
import { type Case, scaled } from '../case.js';
import { hindcast } from '../contenders.js';
import { DAYS, dailyRepo } from '../daily-files.js';
import { assertSameRows } from '../duck.js';
import { race, timesAsLong, versus } from '../race.js';
import { peerRetrievals, retrievalIn } from '../retrieval.js';
import { runProcess } from '../run-process.js';
import { labelsFile, standardWorkload, tableNames } from '../workload.js';

// The peers always read straight from the files, which is their fastest way for one retrieval a day.
export default (async (bench) => {
  const workload = standardWorkload(bench);
  const labels = await labelsFile(workload, scaled(bench, 2_000_000));
  const rounds = bench.runs + 1;
  const [first, growing] = [
    await dailyRepo(join(bench.dir, 'first'), workload),
    await dailyRepo(join(bench.dir, 'growing'), workload),
  ];
  first.addDays(DAYS);
  growing.addDays(DAYS - 2 * rounds);
  await growing.reset();
  await runProcess(hindcast(growing.dir, 'materialize'));

  const [materializeAll, materializeDay] = await race(
    bench,
    [
      { ...hindcast(growing.dir, 'materialize', '--full'), name: 'every row' },
      { ...hindcast(growing.dir, 'materialize'), before: () => growing.addDays(1) },
    ],
    async () => {},
  );

  const files = tableNames(workload).map((table) => join(first.dir, table, '*.parquet'));
  const prelude = tableNames(workload)
    .map((table, index) => `CREATE VIEW ${table} AS FROM '${files[index]}';`)
    .join(' ');
  const peers = peerRetrievals(bench, workload, labels, { database: ':memory:', prelude, files, order: 'time' });
  const firstRun = { ...retrievalIn(first.dir, labels), before: () => first.reset() };
  const nextDay = { ...retrievalIn(growing.dir, labels), name: 'next day', before: () => growing.addDays(1) };
  const [own, next, ...others] = await race(bench, [firstRun, nextDay, ...peers], () =>
    assertSameRows([firstRun, ...peers].map(({ output }) => output)),
  );
  // The growing folders reach the whole year in the last run.
  await assertSameRows([firstRun.output, nextDay.output]);
  return [
    versus('First run from daily files, load included', [own!, ...others], { speedup: 0.6, gigabytes: 1.5 }),
    versus('The run after one new file in each folder', [next!, ...others], { speedup: 1.4 }),
    timesAsLong('materialize after one new file in each folder', materializeDay!, '--full', materializeAll!),
  ];
}) satisfies Case;
