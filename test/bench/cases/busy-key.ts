import { type Case, scaled } from '../case.js';
import { race, versus } from '../race.js';
import { checkSample, loadLog } from '../window-workload.js';
import { standardWorkload } from '../workload.js';

const SAMPLE = 10;
const AMOUNT = { column: 't0_f0' };

/** Each function's settings, and the same as DuckDB's aggregate over a plain join. */
const FUNCTIONS: Record<string, [object, string]> = {
  count: [{}, 'count(ts)'],
  sum: [AMOUNT, 'sum(t0_f0)'],
  max: [AMOUNT, 'max(t0_f0)'],
  last: [AMOUNT, 'arg_max(t0_f0, ts)'],
  time_since_last: [{}, '(epoch_us(event_timestamp) - epoch_us(max(ts))) / 1e6'],
  time_since_first: [{}, '(epoch_us(event_timestamp) - epoch_us(min(ts))) / 1e6'],
};

/** DuckDB's windows take minutes over one key, so it only checks a sample. */
export default (async (bench) => {
  const workload = { ...standardWorkload(bench), tables: 1, features: 1, rows: scaled(bench, 20_000_000), keys: 1 };
  const entries = Object.entries(FUNCTIONS);
  const aggregations = entries.map(([name, [settings]]) => [name, { function: name, window: '30d', ...settings }]);
  const log = await loadLog(bench, workload, Object.fromEntries(aggregations));
  const aggregates = entries.map(([name, [, joined]]) => `${joined} AS "${name}"`);
  const own = log.retrieve('*', '--memory-limit', '2GB');
  const timings = await race(bench, [own], () => checkSample(log, aggregates, SAMPLE, 30));
  return [versus('6 aggregations, 1M labels, one key of 20M events, --memory-limit 2GB', timings, { gigabytes: 2 })];
}) satisfies Case;
