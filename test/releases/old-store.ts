import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { succeed } from '../support/cli.js';
import { lines, put, tempDir } from '../support/repo.js';
import { startServer } from '../support/serving.js';
import { commandOf } from './release.js';

// Everything here must be something that the oldest release understands.

export const END = '2025-03-15T09:00:00Z';

/** Two values of each scalar type: an awkward one and a plain one. */
const SAMPLES = {
  int32: [-2147483648, 7],
  int64: ['9223372036854775807', 7],
  float32: [0.1, 2.5],
  float64: [0.30000000000000004, 2.5],
  string: ['żółw\t"a", \\b', ''],
  bool: [true, false],
  date: ['1969-07-20', '2025-01-31'],
  timestamp: ['2024-02-29T23:59:59.999999Z', '2025-01-31T00:00:00Z'],
};

/** A column for each type and one for an array of it. */
function everyType(cells: (type: string, samples: unknown[]) => [scalar: unknown, array: unknown]) {
  return Object.fromEntries(
    Object.entries(SAMPLES).flatMap(([type, samples]) => {
      const [scalar, array] = cells(type, samples);
      return [
        [`one_${type}`, scalar],
        [`many_${type}`, array],
      ];
    }),
  );
}

const AWKWARD = everyType((_, samples) => [samples[0], [...samples, null]]);
export const PLAIN = everyType((_, samples) => [samples[1], []]);
const NULLS = everyType(() => [null, null]);

/** Written tables and a written log. The example repo beside them has file sources and a pipeline. */
export const ownDefinitions = (plans: object = { features: { plan: 'string', seats: 'int32' } }) =>
  stringify({
    tables: {
      typed: {
        entities: ['user'],
        timestamp: 'ts',
        created_timestamp: 'created',
        valid_until: 'until',
        features: everyType((type) => [type, `array<${type}>`]),
      },
      plans: { entities: ['user'], ...plans },
    },
    events: {
      payments: {
        entities: ['user'],
        timestamp: 'ts',
        columns: { amount: 'float64', card: 'string' },
        aggregations: {
          payments_30d: { function: 'count', window: '30d' },
          paid: { function: 'sum', column: 'amount', window: 'all' },
          cards: { function: 'count_distinct', column: 'card', window: 'all' },
          last_card: { function: 'last', column: 'card', window: '30d' },
        },
      },
    },
  });

export const jsonl = (...rows: object[]) => lines(...rows.map((row) => JSON.stringify(row)));

const FILES = {
  'own.yaml': ownDefinitions(),
  'typed.jsonl': jsonl(
    { user_id: 1, ts: '2025-02-10', created: '2025-02-10', until: null, ...PLAIN },
    // A correction that was not yet known on 15 February, the time of the example's first labels.
    { user_id: 1, ts: '2025-02-10', created: '2025-02-25', until: null, ...AWKWARD },
    { user_id: 2, ts: '2025-02-10', created: '2025-02-10', until: null, ...NULLS },
    { user_id: 3, ts: '2025-02-10', created: '2025-02-10', until: '2025-03-10', ...AWKWARD },
    { user_id: 4, ts: '2025-02-10', created: '2025-02-10', until: null, ...PLAIN },
  ),
  'plans.csv': lines('user_id,plan,seats', '1,team,12', '2,solo,1'),
  'payments.csv': lines('user_id,ts,amount,card', '1,2025-01-05,1.5,a', '1,2025-03-01,2.25,b', '2,2025-03-02,8,a'),
  'users.csv': lines('user_id', '1', '2', '3', '4', '50', '99'),
};

export const WRITE_PAYMENTS = 'write --table payments --input payments.csv';
export const FIT = 'fit --service churn_model --entities data/labels.csv --split time:2025-03-01 --format jsonl';

/** Runs `work` while the package in `root` serves a repo. */
export async function whileServing<T>(
  root: string,
  dir: string,
  work: (server: Awaited<ReturnType<typeof startServer>>) => Promise<T>,
) {
  const server = await startServer(dir, [], {}, commandOf(root));
  try {
    return await work(server);
  } finally {
    server.child.kill();
    await server.done;
  }
}

/** A repo whose store the release in `root` has filled. Without a `redisUrl`, the online store is ClickHouse. */
export async function fillStore(root: string, redisUrl?: string) {
  const dir = tempDir();
  const hindcast = (args: string) => succeed(dir, args, { command: commandOf(root) });
  await hindcast('init .');
  if (redisUrl) appendFileSync(join(dir, 'feature_store.yaml'), stringify({ online_store: { redis: redisUrl } }));
  put(dir, FILES);
  await hindcast('apply');
  await hindcast('write --table typed --input typed.jsonl');
  await hindcast('write --table plans --input plans.csv --mode overwrite');
  await hindcast(WRITE_PAYMENTS);
  await hindcast(`${FIT} --output-dir model`);
  await hindcast(`materialize --end ${END}`);
  // This row is in the online store alone, so it cannot be rebuilt from the history.
  const df = { user_id: [50], plan: ['pushed'], seats: [3] };
  const pushed = await whileServing(root, dir, ({ call }) => call('/push', { push_source_name: 'plans', df }));
  if (pushed.status !== 200) throw new Error(pushed.text);
  return dir;
}
