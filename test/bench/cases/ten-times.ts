import { type Bench, type Case, scaled } from '../case.js';
import { describeUsage, race, versus } from '../race.js';
import { checkSomeLabels, hindcastRetrieval } from '../retrieval.js';
import { runProcess } from '../run-process.js';
import { standardWorkload } from '../workload.js';

async function time(bench: Bench) {
  const workload = standardWorkload(bench);
  const labels = scaled(bench, 2_000_000);
  // One label is enough to load the tables.
  const load = await runProcess(await hindcastRetrieval(bench, workload, 1));
  const entrant = await hindcastRetrieval(bench, workload, labels);
  const [timing] = await race(bench, [entrant], () => checkSomeLabels(bench, workload, labels, entrant.output));
  return { ...timing!, load };
}

// The peers are left out: at this size they need more memory than the machine may have.
export default (async (bench) => {
  const standard = await time(bench);
  const large = await time({ ...bench, scale: bench.scale * 10 });
  const growth = large.seconds / standard.seconds;
  return [
    {
      title: 'Ten times the rows, keys and labels',
      hindcast: describeUsage(large),
      peers: `standard size ${describeUsage(standard)}`,
      ratio: `${growth.toFixed(1)}x the time`,
      target: 'at most 12x the time, under 4 GB',
      met: growth <= 12 && large.bytes < 4e9,
    },
    versus('First load of three files of 100M rows', [{ ...large, ...large.load }], { gigabytes: 2.5 }),
  ];
}) satisfies Case;
