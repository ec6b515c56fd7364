import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { driftText } from '../../src/cli/text/drift-text.js';
import { INTERNALS } from '../../src/feature-store.js';
import { Sql } from '../../src/sql/sql.js';
import { testPython } from '../support/python-package.js';
import { seeded } from '../support/random.js';
import { lines, openRepo } from '../support/repo.js';

const python = await testPython();
const ORACLE = fileURLToPath(new URL('drift-oracle.py', import.meta.url));

const service = (inputs: object, more = {}) => ({
  'd.yaml': JSON.stringify({ feature_services: { s: { inputs, ...more } } }),
});
const rowsOf = <T>(count: number, row: (index: number) => T) => Array.from({ length: count }, (_, index) => row(index));
const byName = ({ features }: any) => Object.fromEntries(features.map((one: any) => [one.name, one]));

test('the PSI of each kind of feature is what NumPy computes', async () => {
  const inputs = {
    spend: 'float64',
    odd: 'float64',
    visits: 'int32',
    mostlyOne: 'int64',
    constant: 'float32',
    day: 'date',
    seen: 'timestamp',
    sizes: 'array<int32>',
    tier: 'string',
    flag: 'bool',
  };
  const random = seeded(7).next;
  const maybe = (share: number, value: unknown) => (random() < share ? null : value);
  const time = (days: number) => new Date(Math.floor(1.7e12 + days * 864e5)).toISOString();
  const file = (count: number, shift: number) =>
    lines(
      ...rowsOf(count, (index) =>
        JSON.stringify({
          spend: maybe(0.05 + shift / 10, Math.exp(6 * random() + shift)),
          odd: ['NaN', 'Infinity', '-Infinity'][index % (20 - 10 * shift)] ?? random(),
          visits: Math.floor(random() ** 3 * (9 + shift)),
          mostlyOne: random() < 0.05 + shift / 2 ? 0 : 1,
          constant: 5 - shift,
          day: time(random() * 300 + 30 * shift).slice(0, 10),
          seen: maybe(0.1, time(random() * 300 + shift)),
          sizes: maybe(0.1, Array(Math.floor(random() * (4 + shift))).fill(1)),
          tier: maybe(0.1, ['', 'null', "it's", 'plus', 'new'][Math.floor(random() * 4) + shift]),
          flag: maybe(shift / 10, random() < 0.3),
        }),
      ),
    );
  const { store, path, warnings } = await openRepo({
    ...service(inputs),
    'train.jsonl': file(1204, 0),
    'later.jsonl': file(707, 1),
  });
  await store.fit({ service: 's', entities: path('train.jsonl') });
  expect(warnings).toEqual([]);
  const same = await store.drift({ service: 's@1', entities: path('train.jsonl'), threshold: 0 });
  expect(same.features.map(({ psi }) => psi)).toEqual(Object.keys(inputs).map(() => 0));
  expect(same.ok).toBe(true);

  const drift = await store.drift({ service: 's', entities: path('later.jsonl') });
  const names = Object.keys(inputs);
  const expected = JSON.parse(
    execFileSync(python, [ORACLE, path('train.jsonl'), path('later.jsonl'), ...names], { encoding: 'utf8' }),
  );
  const found = byName(drift);
  for (const name of names) {
    expect(found[name].psi, name).toBeCloseTo(expected[name], 10);
    expect(found[name].verdict, name).toBe(expected[name] > 0.2 ? 'drifted' : 'stable');
  }
  expect(drift).toMatchObject({ ok: false, version: 's@1', trainRows: 1204, rows: 707 });
  expect(found.constant.bins).toEqual([
    { label: '< 5', train: 0, current: 707 },
    { label: '5', train: 1204, current: 0 },
  ]);
  expect(found.mostlyOne.bins.map(({ label }: any) => label)).toEqual(['≤ 0', '1']);
  expect(found.tier.unseen).toMatchObject({ categories: 1, examples: ['new'] });
  expect(found.flag.nullShareChange).toBe(found.flag.bins.at(-1).current / 707);
  expect(driftText(drift)).toMatch(/^constant\n +(< )?5 +\d+% -> \d+%$/m);
});

test('ids and long texts do not pass for drift, and a few rows get no verdict', async () => {
  const { store } = await openRepo(service({ id: 'string', text: 'string', blob: 'json', never: 'int32' }));
  const long = 'x'.repeat(200);
  const rows = (count: number, first: number) =>
    rowsOf(count, (n) => ({ id: `u${first + n}`, text: `${long}${n % 2}`, blob: { n: first + n }, never: null }));
  await store.fit({ service: 's', entities: rows(300, 0) });
  const drift = await store.drift({ service: 's@1', entities: rows(200, 250) });
  expect(drift.features.map(({ psi }) => psi)).toEqual([0, 0, 0, 0]);
  expect(byName(drift)).toMatchObject({
    id: { unseen: { categories: 150, rows: 150 } },
    text: { bins: { length: 2 }, unseen: { rows: 0 } },
    never: { nullShare: 1 },
  });

  const few = await store.drift({ service: 's@1', entities: rows(99, 0).map((row) => ({ ...row, never: 1 })) });
  expect(few.ok).toBe(true);
  expect(byName(few).never).toMatchObject({ verdict: 'too few rows', nullShareChange: -1 });
  expect(driftText(few)).toContain('Too few rows to judge 4 features: that takes 100 on each side');
  expect((await store.drift({ service: 's@1', entities: [] })).features[0]).toMatchObject({ psi: null, rows: 0 });
});

test('a large train part is counted whole, in bins that each fit finds again', async () => {
  const { store } = await openRepo(service({ x: 'int64', sparse: 'int64', id: 'string' }));
  const entitiesQuery =
    'SELECT number AS x, if(number < 20, number, NULL) AS sparse, toString(number) AS id FROM numbers(250000) ORDER BY x';
  const drifts = [];
  for (const version of ['s@1', 's@2']) {
    await store.fit({ service: 's', entitiesQuery });
    drifts.push(byName(await store.drift({ service: version, entitiesQuery })));
  }
  expect(drifts[0]).toEqual(drifts[1]);
  const { x, sparse, id } = drifts[0]!;
  expect(x.bins).toHaveLength(10);
  for (const { train, current } of x.bins) expect([Math.round(train / 5000), current]).toEqual([5, train]);
  expect(sparse.bins.map(({ train }: any) => train)).toEqual([...Array(10).fill(2), 249_980]);
  expect(id).toMatchObject({ psi: 0, unseen: undefined });
});

test('only the train part is measured, and features are looked up as the version froze them', async () => {
  const definitions = (table: object, from: string) => ({
    'd.yaml': JSON.stringify({
      entities: { e: { keys: { id: 'int64' } } },
      tables: {
        [from]: { entities: ['e'], timestamp: 'ts', source: { file: 't.csv' }, features: { v: 'int32' }, ...table },
      },
      feature_services: {
        s: { lookups: [{ from }], derived: { big: { type: 'bool', sql: 'v > 500' } }, exclude: ['v'], label: 'y' },
      },
    }),
  });
  const { store, put } = await openRepo({
    ...definitions({}, 't'),
    't.csv': lines('id,ts,v', ...rowsOf(200, (id) => `${id},2025-01-01,${id}\n${id},2025-03-01,${id + 1000}`)),
  });
  const at = (day: string) => rowsOf(200, (id) => ({ id, event_timestamp: day, y: id % 2 }));
  await store.fit({ service: 's', entities: [...at('2025-01-02'), ...at('2025-03-02')], split: 'time:2025-02-01' });
  put(definitions({ renamed_from: 't' }, 'u'));
  await store.apply();
  expect(await store.drift({ service: 's@1', entities: at('2025-02-02') })).toMatchObject({ ok: true, trainRows: 200 });
  const moved = await store.drift({ service: 's@1', entities: at('2025-03-02') });
  expect(moved.features.map(({ name, verdict }) => `${name} ${verdict}`)).toEqual(['v drifted', 'big drifted']);
  expect((await store.drift({ service: 's@1', entities: at('2025-03-02'), threshold: 100 })).ok).toBe(true);
  expect(await store.exportVersion({ version: 's@1' })).not.toContain('distributions');
});

test('served rows are compared with the version that served them, excluded features included', async () => {
  const { store, warnings } = await openRepo(
    service(
      { x: 'int32' },
      { derived: { twice: { type: 'int64', sql: 'x * 2' } }, exclude: ['twice'], log: { sample: 1 } },
    ),
  );
  const from = (first: number) => rowsOf(100, (n) => ({ x: first + n }));
  await store.fit({ service: 's', entities: from(0) });
  await store.fit({ service: 's', entities: from(0) });
  expect(await store.drift({ service: 's@1', served: true })).toMatchObject({ ok: true, rows: 0 });
  await store.getOnline({ service: 's', entities: from(0), at: '2025-03-01' }).toArray();
  await store.getOnline({ service: 's@2', entities: from(500), at: '2025-03-02' }).toArray();
  expect(await store.drift({ service: 's@1', served: true })).toMatchObject({
    rows: 100,
    features: [{ psi: 0 }, { psi: 0 }],
  });
  expect(warnings.join()).toContain('left out 100 logged rows');
  expect(await store.drift({ service: 's@2', served: true })).toMatchObject({ ok: false, rows: 200 });
  expect(await store.drift({ service: 's@2', served: true, to: '2025-03-02' })).toMatchObject({ ok: true, rows: 100 });
});

test('drift says what is missing', async () => {
  const { store } = await openRepo(service({ x: 'int32' }));
  const entities = [{ x: 1 }];
  await expect(store.drift({ service: 's', entities })).rejects.toThrow('s has no fitted version in use');
  await store.fit({ service: 's', entities });
  await expect(store.drift({ service: 's@1' })).rejects.toThrow('give the rows to compare');
  await expect(store.drift({ service: 's@1', entities, threshold: Number.NaN })).rejects.toThrow('--threshold must');
  await expect(store.drift({ service: 's@1', entities: [{ z: 1 }] })).rejects.toThrow('no column "x"');

  const { engine, config } = await store[INTERNALS].project();
  const table = `hindcast_${config.project}.fitted_versions`;
  const copyAs = (version: number, pipeline: string) =>
    engine.execute(
      new Sql(`INSERT INTO ${table} SELECT service, ${version}, retired, written_at,
        replace(head, '"version":1', '"version":${version}'), '${pipeline}' FROM ${table} WHERE version = 1`),
    );
  await copyAs(2, '{"columns":[],"stages":[]}');
  await expect(store.drift({ service: 's@2', entities })).rejects.toThrow(/s@2 has no train.*earlier release.*fit/);
  await copyAs(3, '{"columns":[],"stages":[],"distributions":{"format":2}}');
  await expect(store.drift({ service: 's@3', entities })).rejects.toThrow('Upgrade');
});
