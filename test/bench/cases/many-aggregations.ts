import { join } from 'node:path';
import type { Case } from '../case.js';
import { hindcast } from '../contenders.js';
import { assertSameRows, duck } from '../duck.js';
import { race, versus } from '../race.js';
import { applyRepo, labelsFile, standardWorkload, tableFile } from '../workload.js';

const FUNCTIONS = ['count', 'sum', 'avg', 'min', 'max'];
const WINDOWS = 100;

export default (async (bench) => {
  const workload = { ...standardWorkload(bench), tables: 1, features: 1, rows: 2000, keys: 50 };
  const [events, labels] = [await tableFile(workload, 't0'), await labelsFile(workload, 2000)];
  const all = Array.from({ length: WINDOWS }, (_, index) => index + 1).flatMap((days) =>
    FUNCTIONS.map((name) => ({ name, days, output: `${name}_${days}d` })),
  );
  const aggregations = all.map(({ name, days, output }) => [
    output,
    { function: name, column: 't0_f0', window: `${days}d` },
  ]);
  const log = { entities: ['user'], timestamp: 'ts', source: { file: events }, columns: { t0_f0: 'float64' } };
  const repo = await applyRepo(join(bench.dir, 'repo'), {
    entities: { user: { keys: { user_id: 'int64' } } },
    events: { log: { ...log, aggregations: Object.fromEntries(aggregations) } },
  });
  const [output, expected] = [join(bench.dir, 'hindcast.parquet'), join(bench.dir, 'expected.parquet')];
  const own = hindcast(repo, 'get-historical', '--features', 'log:*', '--entities', labels, '--output', output);
  const timings = await race(bench, [own], async () => {
    const features = all.map(
      ({ name, days, output }) => `${name}(t0_f0) FILTER (ts >= event_timestamp - INTERVAL ${days} DAY) AS ${output}`,
    );
    await duck(`COPY (
      SELECT l.user_id, event_timestamp, label, ${features}
      FROM read_parquet('${labels}', file_row_number = true) l
      LEFT JOIN '${events}' e ON l.user_id = e.user_id AND ts < event_timestamp
      GROUP BY l.user_id, event_timestamp, label, l.file_row_number ORDER BY l.file_row_number) TO '${expected}'`);
    await assertSameRows([output, expected], 1e-9);
  });
  return [versus('500 aggregations over 2,000 events', timings, { gigabytes: 1 })];
}) satisfies Case;
