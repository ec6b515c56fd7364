import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { isoTime } from '../support/oracle.js';
import { seeded } from '../support/random.js';
import { lines, openRepo } from '../support/repo.js';
import { type OracleView, rowsAtTimes, rowsInPeriod } from '../support/schedule-oracle.js';

const HOUR = 3_600_000_000n;
const TIMED = { entities: ['pair'], timestamp: 'ts', created_timestamp: 'made' };

test.each([
  { seed: 1, origin: 1_740_000_000_000_000n },
  { seed: 2, origin: -5n * HOUR },
])('generated entity rows agree with brute force (seed $seed)', async ({ seed, origin }) => {
  const random = seeded(seed);
  const { store } = await openRepo({
    'd.yaml': stringify({
      entities: { pair: { keys: { a: 'int32', b: 'string' } } },
      tables: {
        t: { ...TIMED, features: { v: 'int32' } },
        fixed: { entities: ['pair'], created_timestamp: 'made', features: { w: 'int32' } },
      },
      events: {
        e: { ...TIMED, id: 'id', columns: { id: 'string' }, aggregations: { n: { function: 'count', window: 'all' } } },
      },
    }),
  });
  // Times are whole hours or a microsecond off, so that many lie on a boundary or beside one.
  const time = () => origin + BigInt(random.int(12)) * HOUR + random.pick([0n, 0n, 1n, -1n]);
  const draw = (count: number, more: () => object) =>
    Array.from({ length: count }, () => ({
      keys: [random.int(8) - 3, random.pick(['x', 'y', 'z'])],
      created: time(),
      values: {},
      ...more(),
    }));
  const views: Record<string, OracleView> = {
    t: { isLog: false, rows: draw(25, () => ({ time: time() })) },
    e: { isLog: true, rows: draw(70, () => ({ time: time(), id: random.chance(0.2) ? null : `e${random.int(30)}` })) },
    fixed: { isLog: false, rows: draw(4, () => ({})) },
  };
  for (const [table, { rows }] of Object.entries(views)) {
    const input = rows.map(({ keys: [a, b], time, created, id }) => ({
      a,
      b,
      made: isoTime(created!),
      ...(time === undefined ? {} : { ts: isoTime(time) }),
      ...{ t: { v: 1 }, fixed: { w: 1 }, e: { id } }[table],
    }));
    await store.write({ table, input });
  }

  let listed = 0;
  for (let round = 0; round < 12; round++) {
    const names = [['e'], ['t', 'e'], ['e', 'fixed', 't']][round % 3]!;
    const read = names.map((name) => views[name]!);
    const [asKnown, knownAt] = [random.chance(0.5), random.chance(0.3) ? origin + 8n * HOUR : undefined];
    const [start, end] = [origin + BigInt(random.int(4)) * HOUR, origin + BigInt(8 + random.int(6)) * HOUR];
    const [step, hours] = [1 + random.int(3), round % 4 === 0 ? undefined : 1 + random.int(4)];
    const within = hours === undefined ? undefined : BigInt(hours) * HOUR;
    const stepped = [];
    for (let at = start; at < end; at += BigInt(step) * HOUR) stepped.push(at);
    const some = [time(), time(), start, start];
    const period = { from: isoTime(start), to: isoTime(end) };
    const activeWithin = hours === undefined ? undefined : `${hours}h`;
    const [options, expected] =
      round >= 9
        ? [period, rowsInPeriod(read[0]!, start, end, knownAt)]
        : round % 2 === 0
          ? [{ ...period, every: `${step}h`, activeWithin }, rowsAtTimes(read, stepped, { within, asKnown, knownAt })]
          : [{ at: some.map(isoTime), activeWithin }, rowsAtTimes(read, some, { within, asKnown, knownAt })];
    const features = names.map((name) => `${name}:*`);
    const request = { ...options, features, asKnown, knownAt: knownAt === undefined ? undefined : isoTime(knownAt) };
    const rows = await store.getHistorical(request).toArray();
    expect(
      rows.map(({ event_timestamp, a, b }) => [event_timestamp, a, b]),
      JSON.stringify(request),
    ).toEqual(expected.map(({ at, keys }) => [isoTime(at), ...keys]));
    listed += rows.length;
  }
  expect(listed).toBeGreaterThan(200);
});

test('months follow the calendar, and wrong combinations are refused', async () => {
  const { store } = await openRepo({
    'd.yaml': lines(
      'entities: { user: { keys: { id: int32 } }, shop: { keys: { shop: int32 } } }',
      'tables:',
      '  world: { entities: [], timestamp: ts, features: { rate: int32 } }',
      '  users: { entities: [user], features: { age: int32 } }',
      '  visits: { entities: [user, shop], timestamp: ts, features: { spent: int32 } }',
      'feature_services:',
      '  asks: { lookups: [{ from: users }], inputs: { event_timestamp: timestamp, x: int32 } }',
      '  hourly:',
      '    lookups: [{ from: visits }, { from: users }]',
      '    inputs: { event_timestamp: timestamp }',
      '    derived: { hour: { type: int32, sql: toHour(event_timestamp) } }',
    ),
  });
  const run = (options: object) => store.getHistorical({ features: ['world:*'], ...options }).toArray();
  const times = async (from: string, to: string, every: string) =>
    (await run({ from, to, every })).map((row) => String(row.event_timestamp).replace('.000000Z', ''));
  expect(await times('2023-12-31T06:00:00Z', '2024-05-31T06:00:00Z', '1mo')).toEqual(
    ['2023-12-31', '2024-01-31', '2024-02-29', '2024-03-31', '2024-04-30'].map((day) => `${day}T06:00:00`),
  );
  expect(await times('1968-02-29', '1972-03-01', '24mo')).toEqual(
    ['1968-02-29', '1970-02-28', '1972-02-29'].map((day) => `${day}T00:00:00`),
  );
  // The first of each month, where the clock is an hour ahead of UTC.
  expect(await times('2025-03-01T00:00:00+01:00', '2025-05-02', '1mo')).toEqual(
    ['2025-02-28', '2025-03-31', '2025-04-30'].map((day) => `${day}T23:00:00`),
  );

  const period = { from: '2025-01-01', to: '2026-01-01' };
  await store.write({ table: 'users', input: [{ id: 1, age: 30 }] });
  await store.write({ table: 'visits', input: [{ id: 1, shop: 2, ts: '2025-02-01T07:00:00Z', spent: 5 }] });
  const visit = { id: 1, shop: 2, event_timestamp: '2025-02-01T07:00:00.000000Z', spent: 5, age: 30, hour: 7 };
  expect(await store.getHistorical({ service: 'hourly', ...period }).toArray()).toEqual([visit]);
  expect(await store.score({ service: 'hourly', ...period }).toArray()).toEqual([visit]);
  expect(await store.fit({ service: 'hourly', ...period })).toMatchObject({ trainRows: 1 });

  for (const [options, message] of [
    [{ from: '2025-01-01' }, 'Add --to TIME.'],
    [{ every: '1d' }, 'Add --from TIME and --to TIME.'],
    [{ from: '2025-01-01', to: '2025-01-01' }, '--from must be before --to'],
    [{ ...period, at: '2025-01-01' }, '--at does not go with --from'],
    [{ ...period, entities: [] }, 'give only one of'],
    [{ ...period, activeWithin: '1d' }, '--active-within goes with'],
    [{ entities: [], activeWithin: '1d' }, '--active-within goes with'],
    [{ at: '2025-01-01', activeWithin: '1mo' }, '--active-within: "1mo" is not a duration'],
    [{ at: '2025-01-01', activeWithin: '1d', features: ['users:*'] }, 'has keys and a timestamp'],
    [{ at: [] }, 'empty list'],
    [{ at: ['2025-01-01', 'soon'] }, '"soon" is not a time'],
    [{ ...period, every: '0d' }, 'longer than 0'],
    [{ ...period, every: '0mo' }, 'longer than 0'],
    [{ ...period, every: '1y' }, 'For calendar months, write 1mo'],
    [{ ...period, every: '1m' }, 'A month is 1mo'],
    [{ ...period, features: ['users:*', 'visits:*'] }, 'users is a static table'],
    [{ ...period, features: ['world:*', 'users:*'] }, 'cannot supply (id) for users'],
    [{ ...period, every: '1d', features: ['users:*', 'visits:*'] }, '--every needs tables that share their keys'],
    [{ at: '2025-01-01', features: undefined, service: 'asks' }, 'cannot supply the inputs of asks (x)'],
  ] as const) {
    await expect(run(options), JSON.stringify(options)).rejects.toThrow(message);
  }
});
