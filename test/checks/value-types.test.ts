import { expect, test } from 'vitest';
import { lines, openRepo } from '../support/repo.js';

// Names that the commands also use in their own SQL, and values at the edges of each type.
const columns = {
  at: ['timestamp', '1960-01-01T00:00:00.000001Z', '2200-01-01T00:00:00Z'],
  key_0: ['int64', '9223372036854775807', '9223372036854775806'],
  newest: ['float64', '1.7e308', '-1.7e308'],
  tiny: ['float64', '1.5e-300', '2.5e-300'],
  odd: ['float64', 'nan', '-inf'],
  verdict: ['float32', '0.1', '16777216'],
  value_0: ['bool', 'true', 'false'],
  day: ['date', '1950-01-01', '2025-01-01'],
  text: ['string', '=1+1', "o'b\\"],
  list: ['array<float64>', '"[0.1,null]"', '[2]'],
};
const names = Object.keys(columns);
const row = (index: number) => Object.values(columns).map((column) => column[index]);

const files = {
  'd.yaml': JSON.stringify({
    entities: { thing: { keys: { online_0: 'date' } } },
    tables: {
      t: {
        entities: ['thing'],
        timestamp: 'ts',
        source: { file: 't.csv' },
        features: Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type])),
      },
    },
  }),
  't.csv': lines(`online_0,ts,${names}`, `2020-01-01,2025-01-01,${row(1)}`, `2020-01-01,2025-01-03,${row(2)}`),
  'labels.csv': lines(
    'online_0,event_timestamp',
    '2020-01-01,2025-01-02',
    '2020-01-01,2025-01-04',
    '2021-01-01,2025-01-04',
  ),
  'leaky.csv': lines(`online_0,event_timestamp,${names}`, `2020-01-01,2025-01-02,${row(2)}`),
};
const features = ['t:*'];

test("audit passes retrieval's own file in each format, and finds a leak in every type", async () => {
  const { store, path } = await openRepo(files);
  for (const name of ['out.csv', 'out.parquet']) {
    await store.getHistorical({ features, entities: path('labels.csv') }).toFile(path(name));
    const audit = await store.audit({ features, entities: path(name) });
    expect(audit.features.flatMap(({ examples }) => examples)).toEqual([]);
  }
  const audit = await store.audit({ features, entities: path('leaky.csv') });
  expect(audit.features.filter(({ leaked }) => leaked === 1).map(({ name }) => name)).toEqual(names);
});

test('verify tells equal from different in every type', async () => {
  const { store } = await openRepo(files);
  await store.materialize({ end: '2025-01-02' });
  expect(await store.verify({ features, at: '2025-01-02' })).toMatchObject({ ok: true, lookups: [{ equal: 1 }] });
  const { lookups } = await store.verify({ features });
  expect(lookups[0]!.examples[0]!.features.map(({ name }) => name)).toEqual(names);
});

test('explain and the catalog take every type', async () => {
  const { store, path } = await openRepo(files);
  const { values, lookups } = await store.explain({ features, key: { online_0: '2020-01-01' }, at: '2025-01-02' });
  expect(lookups[0]!.rows[0]).toMatchObject({ mark: 'matched', values });
  const { tables } = await store.catalog({ output: path('catalog.html') });
  const drawn = tables[0]!.profiles.map(({ distribution: one }) =>
    (one?.kind === 'bins' ? one.counts : (one?.values.map(({ count }) => count) ?? [])).reduce((a, b) => a + b, 0),
  );
  expect(drawn).toEqual(names.map((name) => (name === 'odd' ? 0 : 2)));
});
