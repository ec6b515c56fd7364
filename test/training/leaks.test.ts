import { expect, test } from 'vitest';
import { seeded } from '../support/random.js';
import { lines, openRepo } from '../support/repo.js';

const INPUTS = { n: 'float64', c: 'string', when: 'date', items: 'array<int32>', id: 'string', noise: 'float64' };

async function openLeaks() {
  const { store, warnings } = await openRepo({
    'd.yaml': lines('feature_services:', `  s: { label: y, inputs: ${JSON.stringify(INPUTS)} }`),
  });
  const random = seeded(1);
  /** The feature and figure of each warning. An id, and noise, are always among the features. */
  return async (count: number, rowAt: (at: number, chance: number) => object, options: object = {}) => {
    const entities: any[] = Array.from({ length: count }, (_, at) => ({
      ...{ n: null, c: null, when: null, items: null, id: `id${at}`, noise: random.next() },
      ...rowAt(at, random.next()),
    }));
    warnings.length = 0;
    await store.fit({ service: 's', entities, ...options });
    return warnings.map((text) => /^(.*) predicts the label "y" .*\((.*)\)/.exec(text)?.slice(1).join(': '));
  };
}

test('a feature that gives away a label of classes is named, with its figure', async () => {
  const leaks = await openLeaks();
  // 48 of the 50 rows of one class, and all 50 of the other: (0.96 + 1) / 2.
  expect(await leaks(100, (at) => ({ y: at < 50, c: at < 48 ? 'won' : 'lost' }))).toEqual([
    '"c" alone: balanced accuracy 98%',
  ]);
  // One row of 50 lies beyond 10 of the other class's 50: 1 - 10 / 2500.
  expect(await leaks(100, (at) => ({ y: at < 50 ? 'no' : 'yes', n: at === 0 ? -59.5 : -at }))).toEqual([
    '"n" alone: AUC 0.996',
  ]);
  expect(await leaks(60, (at) => ({ y: ['a', 'b', 'a', 'c'][Math.floor(at / 15)], n: at }))).toEqual([
    '"n" alone: balanced accuracy 100%',
  ]);
  const refund = (at: number) => ({ c: `refund${at}`, when: `2025-01-${10 + (at % 20)}`, items: [at] });
  expect(await leaks(200, (at) => (at % 9 === 0 ? { y: 1, ...refund(at) } : { y: 0 }))).toEqual([
    'whether "c" is empty: balanced accuracy 100%',
    '"when" alone: AUC 1.000',
    'whether "items" is empty: balanced accuracy 100%',
  ]);
});

test('a feature that gives away a label of numbers is named, whatever the shape of the relation', async () => {
  const leaks = await openLeaks();
  expect(await leaks(40, (at) => ({ y: 1.5 ** at, n: -at }))).toEqual(['"n" alone: R² 1.000 on ranks']);
  expect(await leaks(500, (at) => ({ y: (at - 250) ** 2, n: at }))).toEqual([expect.stringMatching(/^"n".*R² 0.99/)]);
  expect(await leaks(500, (at, chance) => ({ y: (at % 10) + chance, c: `band${at % 10}` }))).toEqual([
    '"c" alone: R² 0.990 on ranks',
  ]);
});

test('a rare class is found in a train part that is sampled', async () => {
  const { store, warnings } = await openRepo({
    'd.yaml': lines('feature_services:', '  s: { label: y, inputs: { n: int64, noise: int64 } }'),
  });
  const entitiesQuery = 'SELECT number % 5000 = 7 AS y, y * 3 AS n, intHash32(number) AS noise FROM numbers(450000)';
  await store.fit({ service: 's', entitiesQuery });
  expect(warnings).toEqual([expect.stringMatching(/^"n" alone.*AUC 1.000/)]);
});

test('ids, a handful of rows, a useful feature and the test part raise no alarm', async () => {
  const leaks = await openLeaks();
  const customer = (at: number) => Math.floor(at / 8);
  const trait = (at: number) => seeded(customer(at)).next();
  const day = (at: number) => ({ event_timestamp: at < 40 ? '2025-01-01' : '2025-02-01' });
  for (const [count, rowAt, options] of [
    [12, (at: number) => ({ y: at % 2, n: at % 2 })],
    [100, (at: number) => ({ y: at < 3, n: at })],
    [100, (at: number) => ({ y: 1, n: at })],
    [100, (at: number) => ({ y: `note${at}`, n: at })],
    [100, (at: number) => ({ y: null, n: at })],
    [800, (at: number) => ({ y: customer(at) % 2, c: `customer${customer(at)}`, n: trait(at) })],
    [800, (at: number) => ({ y: trait(at), c: `customer${customer(at)}` })],
    [1000, (at: number) => ({ y: at % 200 === 0, c: `shop${Math.floor(at / 5)}` })],
    [400, (at: number, chance: number) => ({ y: at % 2, n: (at % 2) + 2 * chance })],
    [400, (at: number, chance: number) => ({ y: at + 200 * chance, n: at })],
    [2000, (at: number) => ({ y: at % 2, n: at < 40 ? 0 : at % 2, ...day(at) }), { split: 'time:2025-01-15' }],
  ] as const) {
    expect(await leaks(count, rowAt, options), String(rowAt)).toEqual([]);
  }
});

test('extreme values and clashing names do not disturb the fit', async () => {
  const inputs = 'value: timestamp, place: date, given: float32, class: json, size: bytes, amount: int64';
  const { store, warnings } = await openRepo({
    'd.yaml': lines('feature_services:', `  s: { label: "a.b total", inputs: { ${inputs} } }`),
  });
  const entities = Array.from({ length: 30 }, (_, at) => ({
    'a.b total': [Infinity, 1, 2][at % 3]!,
    value: at < 15 ? '9999-12-31T00:00:00Z' : '1900-01-01T00:00:00Z',
    place: at < 15 ? '2299-12-31' : '1900-01-01',
    given: [NaN, Infinity, -Infinity][at % 3]!,
    class: { at },
    size: null,
    amount: 2n ** 63n - 1n,
  }));
  await store.fit({ service: 's', entities });
  expect(warnings).toEqual([expect.stringMatching(/^"given" alone predicts the label "a.b total"/)]);
});
