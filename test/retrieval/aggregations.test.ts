import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { lines, openRepo } from '../support/repo.js';

/** A log `log` keyed by `k`, read from one file. */
async function openLog(log: object, file: string, content: string) {
  const events = { log: { entities: ['thing'], timestamp: 'ts', source: { file }, ...log } };
  const repo = await openRepo({
    'd.yaml': stringify({ entities: { thing: { keys: { k: 'string' } } }, events }),
    [file]: content,
  });
  const at = (times: string[], asKnown = false) => {
    const entities = times.map((time) => ({ k: 'a', event_timestamp: time }));
    return repo.store.getHistorical({ features: ['log:*'], entities, asKnown }).toArray();
  };
  return { ...repo, at };
}

test('a sum of integers is exact up to the edge of int64, and an error beyond it', async () => {
  const { at, store } = await openLog(
    {
      columns: { n: 'int64' },
      aggregations: {
        total: { function: 'sum', column: 'n', window: 'all' },
        mean: { function: 'avg', column: 'n', window: 'all' },
      },
    },
    'e.csv',
    lines('k,ts,n', 'a,2025-01-01,9223372036854775806', 'a,2025-01-02,1', 'a,2025-01-03,1', 'a,2025-01-04,-2'),
  );
  expect(await at(['2025-01-03', '2025-01-05'])).toMatchObject([
    { total: 2n ** 63n - 1n, mean: 2 ** 62 },
    { total: 2n ** 63n - 2n, mean: 2 ** 61 },
  ]);
  await expect(at(['2025-01-04'])).rejects.toThrow('the sum log:total does not fit int64');
  await expect(store.materialize({ end: '2025-01-04' })).rejects.toThrow('the sum log:total does not fit int64');
});

test('windows reach across centuries, and columns keep their types', async () => {
  const over = (name: string, column: string, window = 'all') => ({ function: name, column, window });
  const { at } = await openLog(
    {
      created_timestamp: 'ts',
      columns: { seen: 'timestamp', small: 'int32', tags: 'array<string>' },
      aggregations: {
        latest: over('max', 'seen'),
        least: over('min', 'small', '9999999w'),
        total: over('sum', 'small'),
        lists: over('count', 'tags'),
        tagged: { function: 'count', window: 'all', where: "has(tags, 'new')" },
      },
    },
    'e.jsonl',
    lines(
      '{"k": "a", "ts": "1901-01-01", "seen": "1950-01-01T00:00:00.000001Z", "small": 2147483647, "tags": ["new"]}',
      '{"k": "a", "ts": "2200-01-01", "seen": "1940-01-01T00:00:00Z", "small": 2147483646, "tags": []}',
    ),
  );
  const latest = '1950-01-01T00:00:00.000001Z';
  for (const asKnown of [false, true]) {
    expect(await at(['1900-06-01', '2299-01-01'], asKnown)).toMatchObject([
      { latest: null, least: null, total: null, lists: 0n, tagged: 0n },
      { latest, least: 2147483646, total: 4294967293n, lists: 2n, tagged: 1n },
    ]);
  }
});

test('an event sent again under another key leaves its first key online', async () => {
  const first = lines('k,ts,id', 'a,2025-01-01,e1');
  const { store, put } = await openLog(
    { id: 'id', columns: { id: 'string' }, aggregations: { n: { function: 'count', window: 'all' } } },
    'e.csv',
    first,
  );
  const counts = async () => {
    await store.materialize({ end: '2025-02-01' });
    const rows = await store.getOnline({ features: ['log:n'], entities: [{ k: 'a' }, { k: 'b' }] }).toArray();
    return rows.map(({ n }) => n);
  };
  expect(await counts()).toEqual([1n, 0n]);
  put({ 'e.csv': `${first}b,2025-01-01,e1\n` });
  expect(await counts()).toEqual([0n, 1n]);
});

test('a long window far into a history has the same bits online, and no trace of a huge earlier value', async () => {
  const start = Date.UTC(2025, 0, 1);
  const minute = (count: number) => new Date(start + count * 60_000).toISOString();
  const amounts = Array.from({ length: 5000 }, (_, index) => (index === 3200 ? 1e30 : Math.sin(index) + 2));
  const over = (name: string) => [name, { function: name, column: 'x', window: '1000m' }];
  const { at, store } = await openLog(
    { columns: { x: 'float64' }, aggregations: Object.fromEntries(['sum', 'variance'].map(over)) },
    'e.csv',
    lines('k,ts,x', ...amounts.map((amount, index) => `a,${minute(index)},${amount}`)),
  );
  for (const end of [4201, 4777]) {
    const [{ sum, variance }] = (await at([minute(end)])) as any;
    const expected = amounts.slice(end - 1000, end).reduce((total, amount) => total + amount);
    expect(sum).toBeCloseTo(expected, 9);
    expect(variance).toBeCloseTo(0.5, 2);
    await store.materialize({ end: minute(end) });
    const served = await store.getOnline({ features: ['log:*'], entities: [{ k: 'a' }] }).toArray();
    expect(served).toMatchObject([{ sum, variance }]);
  }
});
