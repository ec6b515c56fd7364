import { join } from 'node:path';
import { FeatureStore } from '../../../dist/index.js';
import { type Case, log, scaled } from '../case.js';
import { hindcast } from '../contenders.js';
import { DAYS, type DailyRepo, dailyRepo } from '../daily-files.js';
import { assertSameRows } from '../duck.js';
import { race, timesAsLong } from '../race.js';
import { retrievalIn } from '../retrieval.js';
import { runProcess } from '../run-process.js';
import { labelsFile, standardWorkload } from '../workload.js';

/** Loads each day's files as they arrive. The store is closed after each, as it is between two commands. */
async function growDayByDay(repo: DailyRepo, days: number): Promise<void> {
  repo.addDays(1);
  await repo.reset();
  for (let day = 2; day <= days; day++) {
    repo.addDays(1);
    const store = await FeatureStore.open(repo.dir);
    await store.status().finally(() => store.close());
    if (day % 60 === 0) log(`  loaded day ${day}`);
  }
}

export default (async (bench) => {
  const workload = standardWorkload(bench);
  const labels = await labelsFile(workload, scaled(bench, 2_000_000));
  const days = DAYS - bench.runs - 1;
  const [grown, fresh] = [
    await dailyRepo(join(bench.dir, 'grown'), workload),
    await dailyRepo(join(bench.dir, 'fresh'), workload),
  ];
  await growDayByDay(grown, days);
  fresh.addDays(days);
  await fresh.reset();
  await runProcess(hindcast(fresh.dir, 'status'));
  const runs = [grown, fresh].map((repo) => ({ ...retrievalIn(repo.dir, labels), before: () => repo.addDays(1) }));
  const [own, base] = await race(bench, [runs[0]!, { ...runs[1]!, name: 'loaded at once' }], () =>
    assertSameRows(runs.map(({ output }) => output)),
  );
  return [timesAsLong('The next day, after a year of daily additions', own!, 'loaded at once', base!, 1.25)];
}) satisfies Case;
