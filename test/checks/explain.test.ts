import { expect, test } from 'vitest';
import { succeed } from '../support/cli.js';
import { isoTime } from '../support/oracle.js';
import { seeded } from '../support/random.js';
import { lines, makeRepo, openRepo } from '../support/repo.js';
import { drawScenario, expectedFeatures, scenarioFiles } from '../support/scenario.js';

const at = (time: string) => `2025-03-01T${time}:00.000000Z`;

const scores = {
  'd.yaml': lines(
    'entities: { thing: { keys: { id: string } } }',
    'tables:',
    '  t:',
    '    entities: [thing]',
    '    timestamp: ts',
    '    created_timestamp: known',
    '    valid_until: until',
    '    lookback: 1h',
    '    source: { file: t.csv }',
    '    features: { v: int64 }',
    'feature_services:',
    '  s:',
    '    lookups: [{ from: t, defaults: { v: -1 } }]',
    '    inputs: { price: float64 }',
    '    derived: { total: { type: float64, sql: v * price } }',
  ),
  't.csv': lines(
    'id,ts,known,until,v',
    `a,${at('07:00')},${at('07:00')},,1`,
    `a,${at('08:10')},${at('08:10')},${at('08:20')},2`,
    `a,${at('08:30')},${at('08:30')},,3`,
    `a,${at('08:40')},${at('08:40')},,4`,
    `a,${at('08:47')},${at('09:30')},,5`,
    `a,${at('08:52')},${at('08:52')},,6`,
  ),
};

test('a timeline marks each neighbour with the rule that kept it out', async () => {
  const { store } = await openRepo(scores);
  const marks = async (time: string, asKnown = false) => {
    const { values, lookups } = await store.explain({ features: ['t:v'], key: { id: 'a' }, at: at(time), asKnown });
    return [values.v, ...lookups[0]!.rows.map(({ mark }) => mark)];
  };
  const future = 'in the future';
  expect(await marks('08:50', true)).toEqual([
    4n,
    'too old',
    'expired',
    'superseded',
    'matched',
    'not yet known',
    future,
  ]);
  expect(await marks('08:50')).toEqual([5n, 'too old', 'expired', 'superseded', 'superseded', 'matched', future]);
  expect(await marks('08:25')).toEqual([null, 'too old', 'expired', future, future, future]);
});

test('derived features appear once their inputs are given', async () => {
  const { store, infos } = await openRepo(scores);
  const values = async (key: Record<string, string>) =>
    (await store.explain({ service: 's', key, at: at('08:50') })).values;
  expect(await values({ id: 'a', price: '2.5' })).toEqual({ v: 5n, total: 12.5 });
  expect(await values({ id: "nobody's" })).toEqual({ v: -1n });
  expect(infos.at(-1)).toContain('--key price=VALUE');
  await expect(values({})).rejects.toThrow('add --key id=VALUE');
  await expect(values({ id: 'a', prise: '1' })).rejects.toThrow('Did you mean "price"?');
  await expect(values({ id: 'a', price: 'cheap' })).rejects.toThrow('"cheap" is not a valid float64');
});

test.each([1, 2])('the matched row is the one that retrieval and brute force pick (seed %i)', async (seed) => {
  const scenario = drawScenario(300 + seed);
  const { store } = await openRepo(scenarioFiles(scenario));
  const complete = scenario.labels.filter((label) => !Object.values(label).includes(null)).slice(0, 6);
  for (const [index, label] of complete.entries()) {
    const asKnown = index % 2 === 1;
    const { row: _, ...expected } = expectedFeatures(
      { ...scenario, labels: [{ ...label, seen: label.at }] },
      asKnown,
    )[0]!;
    const { at: time, seen: __, ...key } = label;
    const { values, lookups } = await store.explain({ service: 'all', key, at: isoTime(time), asKnown });
    expect(values).toEqual(expected);
    for (const { from, rows } of lookups) {
      const matched = rows.filter(({ mark }) => mark === 'matched');
      expect(matched.length).toBeLessThan(2);
      for (const name of ['n', 'x', 's', 'list'])
        expect(matched[0]?.values[name] ?? null).toEqual(values[`${from}_${name}`]);
    }
  }
});

test.each([1, 2])('the events marked inside are those that an aggregation counts (seed %i)', async (seed) => {
  const random = seeded(seed);
  const minute = (n: number) => at(`08:${String(n).padStart(2, '0')}`);
  const events = Array.from({ length: 120 }, () => {
    const time = random.int(40);
    const id = random.chance(0.2) ? '' : `o${random.int(70)}`;
    return `${random.pick(['a', 'b'])},${minute(time)},${minute(time + random.int(9))},${id},${random.int(9)}`;
  });
  const { store } = await openRepo({
    'd.yaml': lines(
      'entities: { thing: { keys: { id: string } } }',
      'events:',
      '  e:',
      '    entities: [thing]',
      '    timestamp: ts',
      '    created_timestamp: known',
      '    id: event',
      '    source: { file: e.csv }',
      '    columns: { event: string, x: int32 }',
      '    aggregations:',
      '      recent: { function: count, window: 10m }',
      '      big: { function: count, window: 10m, where: x > 4 }',
      '      ever: { function: count, window: all }',
    ),
    'e.csv': lines('id,ts,known,event,x', ...events, ...events.slice(0, 5)),
  });
  for (let turn = 0; turn < 6; turn++) {
    const time = minute(5 + random.int(35));
    const { values, lookups } = await store.explain({
      features: ['e:*'],
      key: { id: 'a' },
      at: time,
      asKnown: turn % 2 === 1,
    });
    expect(lookups.map(({ counts }) => BigInt(counts.inside ?? 0))).toEqual([values.recent, values.big, values.ever]);
    for (const { rows, since = '' } of lookups) {
      const inside = rows.filter(({ mark }) => mark === 'inside');
      expect(inside.length).toBeLessThanOrEqual(6);
      expect(inside.filter((row) => row.time! < since || row.time! >= time)).toEqual([]);
    }
  }
});

test('the command prints a timeline, or JSON', async () => {
  const dir = makeRepo(scores);
  await succeed(dir, 'apply');
  const question = `explain --features t:v --key id=a --at ${at('08:50')}`;
  const { stdout } = await succeed(dir, question);
  expect(stdout).toMatch(/> +2025-03-01T08:47:00Z +matched .* v=5\n.*08:52:00Z +in the future .* v=6/);
  expect(stdout).toContain('--as-known would hide it');
  expect(JSON.parse((await succeed(dir, `${question} --json`)).stdout).values).toEqual({ v: 5 });
});
