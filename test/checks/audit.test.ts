import { expect, test } from 'vitest';
import { run, succeed } from '../support/cli.js';
import { isoTime } from '../support/oracle.js';
import { underPlan } from '../support/plans.js';
import { seeded } from '../support/random.js';
import { lines, makeRepo, openRepo } from '../support/repo.js';
import { drawScenario, scenarioFiles } from '../support/scenario.js';

// The training files here are made by plain loops, with and without the classic mistakes. Times are hours.

const iso = (hour: number) => isoTime(BigInt(1_740_787_200 + hour * 3600) * 1_000_000n);
const random = seeded(9);
const KEYS = ['a', 'b', 'c', 'd'];
const WINDOW = 12;

const stats = KEYS.flatMap((id) =>
  Array.from({ length: 25 }, (_, n) => ({
    id,
    hour: n * 8,
    score: random.next() * 100,
    tier: random.pick(['x', 'y']),
  })),
);
const orders = KEYS.flatMap((id) =>
  Array.from({ length: 50 }, (_, n) => ({ id, hour: n * 4, amount: random.next() * 50 })),
);
const labels = Array.from({ length: 120 }, () => ({ id: random.pick(KEYS), hour: 20 + random.int(160) }));
type Label = (typeof labels)[number];

const repoFiles = {
  'd.yaml': lines(
    'entities: { thing: { keys: { id: string } } }',
    'tables:',
    '  stats: { entities: [thing], timestamp: ts, source: { file: stats.csv }, features: { score: float64, tier: string } }',
    'events:',
    '  orders:',
    '    entities: [thing]',
    '    timestamp: ts',
    '    source: { file: orders.csv }',
    '    columns: { amount: float64 }',
    '    aggregations:',
    `      spent: { function: sum, column: amount, window: ${WINDOW}h }`,
    `      bought: { function: count, window: ${WINDOW}h }`,
  ),
  'stats.csv': lines('id,ts,score,tier', ...stats.map((row) => `${row.id},${iso(row.hour)},${row.score},${row.tier}`)),
  'orders.csv': lines('id,ts,amount', ...orders.map((row) => `${row.id},${iso(row.hour)},${row.amount}`)),
};

const rowsOf = (id: string) => stats.filter((row) => row.id === id);
const asOf = ({ id, hour }: Label, shift = 0) => rowsOf(id).findLast((row) => row.hour <= hour + shift)!;

function windowOf({ id, hour }: Label, inside: (age: number) => boolean) {
  const found = orders.filter((row) => row.id === id && inside(hour - row.hour));
  // Summed backwards, so that the last digits differ from the engine's.
  return { spent: found.reduceRight((sum, row) => sum + row.amount, 0), bought: found.length };
}

function trainingFile(columns: string[], valuesOf: (label: Label) => Record<string, any>) {
  const rows = labels.map((label) => [label.id, iso(label.hour), ...columns.map((name) => valuesOf(label)[name]), 1]);
  return lines(['id', 'event_timestamp', ...columns, 'label'].join(), ...rows.map((row) => row.join()));
}

async function auditor(
  files: Record<string, string> = repoFiles,
  selection: object = { features: ['stats:*', 'orders:*'] },
) {
  const { store, put, path } = await openRepo(files);
  return async (text: string, options = {}) => {
    put({ 'train.csv': text });
    const audit = await store.audit({ ...selection, entities: path('train.csv'), ...options });
    return { ...audit, of: (name: string) => audit.features.find((feature) => feature.name === name)! };
  };
}

const count = (test: (label: Label) => boolean) => labels.filter(test).length;

test('a file made by the rules is correct, with its floats whole, rounded or narrowed', async () => {
  const audit = await auditor();
  const right = (label: Label) => ({ ...asOf(label), ...windowOf(label, (age) => age > 0 && age <= WINDOW) });
  const prints = [String, (x: number) => x.toFixed(2), (x: number) => x.toPrecision(6), (x: number) => Math.fround(x)];
  for (const print of prints) {
    const file = trainingFile(['score', 'tier', 'spent', 'bought'], (label) => {
      const values = right(label);
      return { ...values, score: print(values.score), spent: print(values.spent) };
    });
    const { ok, rows, features } = await audit(file);
    expect({ ok, rows, correct: features.map(({ correct }) => correct) }).toEqual({
      ok: true,
      rows: 120,
      correct: [120, 120, 120, 120],
    });
  }
});

test('floats of many sizes are correct as common tools print them, and a near value is not', async () => {
  const values = Array.from({ length: 60 }, (_, n) => (1 + random.next()) * 10 ** ((n % 8) - 2));
  // This value rounds up if it is rounded to 15 digits and then to 14, but down if it is rounded to 14 directly.
  values.push(1.0000000000000453);
  const audit = await auditor({
    ...repoFiles,
    'stats.csv': lines('id,ts,score,tier', ...values.map((value, n) => `k${n},${iso(0)},${value},x`)),
  });
  const asFloat32 = (x: number) =>
    [6, 7, 8, 9]
      .map((digits) => Math.fround(x).toPrecision(digits))
      .find((text) => Math.fround(+text) === Math.fround(x));
  for (const print of [(x: number) => x.toFixed(6), (x: number) => x.toPrecision(15), asFloat32]) {
    const rows = [
      ...values.map((value, n) => `k${n},${iso(1)},${print(value)}`),
      `k3,${iso(1)},${print(values[3]! * 1.000001)}`,
    ];
    const { of } = await audit(lines('id,event_timestamp,score', ...rows));
    expect(of('score')).toMatchObject({ correct: 61, examples: [{ row: 62 }] });
  }
});

test('a sum that cancels out is zero, but tiny sums are still told apart', async () => {
  const amounts = { a: [0.1, 0.2, -0.3], b: [1 / 3], c: [1e-12] };
  const events = Object.entries(amounts).flatMap(([id, all]) => all.map((amount) => `${id},${iso(0)},${amount}`));
  const audit = await auditor({ ...repoFiles, 'orders.csv': lines('id,ts,amount', ...events) });
  const file = (...rows: [string, number][]) =>
    lines('id,event_timestamp,spent', ...rows.map(([id, spent]) => `${id},${iso(1)},${spent}`));
  expect((await audit(file(['a', 0], ['a', -1e-16], ['b', 1 / 3]))).ok).toBe(true);
  expect((await audit(file(['c', 1e-12], ['c', 2e-12]))).of('spent')).toMatchObject({ correct: 1, unexplained: 1 });
});

test('a join to current values leaks, and the row that leaked is named', async () => {
  const audit = await auditor();
  const current = (label: Label) => rowsOf(label.id).at(-1)!;
  const { of, unchecked } = await audit(trainingFile(['score', 'tier'], current));
  const earliest = Math.min(...labels.map(({ hour }) => hour));
  expect(of('score')).toMatchObject({ correct: 0, leaked: 120, reachSeconds: { max: (192 - earliest) * 3600 } });
  const first = labels[0]!;
  expect(of('score').examples[0]).toEqual({
    verdict: 'leaked',
    row: 1,
    entity: { id: first.id, event_timestamp: iso(first.hour) },
    given: current(first).score,
    expected: asOf(first).score,
    valueFrom: iso(192),
  });
  // Nearly every row shares its tier with others, so only the whole row tells where this one came from.
  expect(of('tier')).toMatchObject({ leaked: count((l) => current(l).tier !== asOf(l).tier), stale: 0, ambiguous: 0 });
  expect(of('tier').examples[0]!.valueFrom).toBe(iso(192));
  expect(unchecked).toEqual(['spent', 'bought']);
});

test('a nearest-time join leaks where the next row is nearer, in a rounded file too', async () => {
  const audit = await auditor();
  const { of } = await audit(trainingFile(['score'], (label) => ({ score: asOf(label, 3).score.toFixed(3) })));
  const leaked = count(({ hour }) => hour % 8 > 4);
  expect(of('score')).toMatchObject({
    correct: 120 - leaked,
    leaked,
    stale: 0,
    decimals: 3,
    reachSeconds: { max: 3 * 3600 },
  });
});

test('a time-zone shift leaks one way and is stale the other', async () => {
  const audit = await auditor();
  const shifted = (shift: number) =>
    audit(
      trainingFile(['score', 'spent'], (label) => ({
        ...asOf(label, shift),
        ...windowOf(label, (age) => age + shift > 0 && age + shift <= WINDOW),
      })),
    );
  const ahead = await shifted(5);
  expect(ahead.of('score')).toMatchObject({ leaked: count(({ hour }) => hour % 8 >= 3), stale: 0, unexplained: 0 });
  expect(ahead.of('score').reachSeconds!.max).toBe(5 * 3600);
  expect(ahead.of('spent')).toMatchObject({ leaked: 120, stale: 0 });
  const behind = await shifted(-5);
  expect(behind.of('score')).toMatchObject({ stale: count(({ hour }) => hour % 8 < 5), leaked: 0, unexplained: 0 });
  expect(behind.of('spent')).toMatchObject({ leaked: 0, stale: 120 });
});

test('a window that includes the present leaks, whether or not it keeps its start', async () => {
  const audit = await auditor();
  const leaked = count(({ hour }) => hour % 4 === 0);
  for (const oldest of [WINDOW - 0.5, WINDOW]) {
    const { of } = await audit(
      trainingFile(['spent', 'bought'], (label) => windowOf(label, (age) => age >= 0 && age <= oldest)),
    );
    expect(of('spent')).toMatchObject({ correct: 120 - leaked, leaked, reachSeconds: { max: 0 } });
    expect(of('spent').examples[0]!.valueFrom).toBe(of('spent').examples[0]!.entity.event_timestamp);
    expect(of('bought').leaked).toBe(oldest === WINDOW ? leaked : 0);
  }
});

test('the findings are the same when retrieval runs in slices', async () => {
  const audit = await auditor();
  const file = trainingFile(['score', 'spent'], (label) => ({
    ...asOf(label, 5),
    ...windowOf(label, (age) => age >= 0 && age < WINDOW),
  }));
  const { features } = await audit(file);
  expect(features.every(({ leaked }) => leaked > 0)).toBe(true);
  expect((await underPlan({ sliceRows: 60, tableBytes: 0 }, () => audit(file))).features).toEqual(features);
});

test('a value that no row of the key holds is unexplained', async () => {
  const audit = await auditor();
  const other = (label: Label) => asOf({ ...label, id: label.id === 'a' ? 'b' : 'a' });
  expect((await audit(trainingFile(['score'], other))).of('score')).toMatchObject({ unexplained: 120, leaked: 0 });
});

const small = {
  'd.yaml': lines(
    'entities: { thing: { keys: { id: string } } }',
    'tables:',
    '  t: { entities: [thing], timestamp: ts, created_timestamp: known, lookback: 5h, source: { file: t.csv }, features: { v: float64 } }',
    'events:',
    '  e:',
    '    entities: []',
    '    timestamp: ts',
    '    created_timestamp: known',
    '    source: { file: t.csv }',
    '    columns: { v: float64 }',
    '    aggregations: { n: { function: count, window: all } }',
    'feature_services:',
    '  s:',
    '    lookups: [{ from: t, defaults: { v: -1 } }, { from: e }]',
    '    derived: { twice: { type: float64, sql: v * 2 } }',
  ),
  't.csv': lines(
    'id,ts,known,v',
    `a,${iso(1)},${iso(1)},0.54`,
    `a,${iso(3)},${iso(6)},0.5`,
    `a,${iso(20)},${iso(20)},`,
  ),
};

test('defaults, lookbacks, empty keys and derived features follow retrieval', async () => {
  const audit = await auditor(small, { service: 's' });
  const rows = [
    `a,${iso(2)},0.54,1.08`,
    `a,${iso(15)},-1,-2`,
    `,${iso(2)},-1,-2`,
    `a,${iso(15)},0.5,1`,
    `,${iso(2)},0.5,1`,
    `a,${iso(4)},-1,-2`,
  ];
  const { of } = await audit(lines('id,event_timestamp,v,twice', ...rows));
  expect(of('v').examples.map(({ verdict, row }) => [verdict, row])).toEqual([
    ['leaked', 6],
    ['stale', 4],
    ['unexplained', 5],
  ]);
  expect(of('twice')).toMatchObject({ correct: 3, unexplained: 3 });
});

test('a short number is not taken for a rounded one', async () => {
  const audit = await auditor(small, { service: 's' });
  expect((await audit(lines('id,event_timestamp,v', `a,${iso(2)},0.5`))).of('v').leaked).toBe(1);
});

test('as known, a value that arrived late has leaked', async () => {
  const audit = await auditor(small, { service: 's' });
  const file = lines('id,event_timestamp,v,n', `a,${iso(4)},0.5,2`);
  expect((await audit(file)).ok).toBe(true);
  const { features } = await audit(file, { asKnown: true });
  expect(features.map(({ leaked, examples }) => [leaked, examples[0]!.valueFrom])).toEqual([
    [1, iso(6)],
    [1, iso(6)],
  ]);
});

test('a file with nothing to check is an error, not a pass', async () => {
  const audit = await auditor(small, { service: 's' });
  await expect(audit(lines('id,event_timestamp', `a,${iso(2)}`))).rejects.toThrow('no feature column');
  await expect(audit(lines('id,event_timestamp,v'))).rejects.toThrow('no rows');
  await expect(audit(lines('event_timestamp,v', `${iso(2)},1`))).rejects.toThrow('no column "id"');
});

test.each([1, 2])("retrieval's own files pass, and one made with hindsight has only leaks (seed %i)", async (seed) => {
  const { store, path } = await openRepo(scenarioFiles(drawScenario(400 + seed)));
  for (const name of ['out.parquet', 'out.jsonl']) {
    await store.getHistorical({ service: 'all', entities: path('labels.jsonl') }).toFile(path(name));
    expect((await store.audit({ service: 'all', entities: path(name) })).ok).toBe(true);
  }
  const { features } = await store.audit({ service: 'all', entities: path('out.parquet'), asKnown: true });
  const wrong = features.filter(({ name }) => name.endsWith('_x')).flatMap(({ examples }) => examples);
  const filled = wrong.filter(({ given, entity }) => given !== null && !Object.values(entity).includes(null));
  expect(new Set(filled.map(({ verdict }) => verdict))).toEqual(new Set(['leaked']));
});

test('the command exits 2 on a wrong cell, and prints text or JSON', async () => {
  const dir = makeRepo({ ...small, 'train.csv': lines('id,event_timestamp,v', `a,${iso(2)},0.5`) });
  await succeed(dir, 'apply');
  const text = await run(dir, 'audit --features t:v --entities train.csv');
  expect(text.code).toBe(2);
  expect(text.stdout).toMatch(/leaked +row 1 .* has 0.5, the value of 2025-03-01T03:00:00Z +should be 0.54/);
  const json = await run(dir, 'audit --features t:v --entities - --json', {
    stdin: lines('id,event_timestamp,v', `a,${iso(2)},0.54`),
  });
  expect([json.code, JSON.parse(json.stdout).ok]).toEqual([0, true]);
});
