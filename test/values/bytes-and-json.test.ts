import { readFileSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { LosslessNumber } from 'lossless-json';
import { expect, test } from 'vitest';
import { markAsText } from '../../src/values/for-caller.js';
import { duck } from '../files/reader.js';
import { lines, openRepo } from '../support/repo.js';

const TEXT = '{"id":123456789012345678901234567890,"eth":0.123456789012345678,"city":"Tromsø, \\"N\\"","2":1.0,"1":[]}';
const DOCUMENT = {
  id: 123456789012345678901234567890n,
  eth: new LosslessNumber('0.123456789012345678'),
  city: 'Tromsø, "N"',
  2: 1,
  1: [],
};
const [EARLY, LATE] = ['2025-03-01T09:00:00Z', '2025-03-01T10:00:00Z'];

const table = (source: string) => `entities: { thing: { keys: { id: bytes } } }
tables:
  t:
    entities: [thing]
    timestamp: ts
    ${source}
    features: { doc: json, blob: bytes, blobs: array<bytes>, city: { type: string, column: doc.city } }
`;
const SOURCE = lines(
  `{"id":"FF00","ts":"${EARLY}","doc": ${TEXT.replaceAll('":', '": ')},"blob":"0x00fe","blobs":["80",null,""]}`,
  `{"id":"61","ts":"${EARLY}","doc":"\\"7\\"","blob":null,"blobs":null}`,
);
const LABELS = lines('id,event_timestamp', `ff00,${LATE}`, `61,${LATE}`, `00,${LATE}`);
const NOTHING = { doc: null, blob: null, blobs: null, city: null };
const EXPECTED = [
  { id: 'ff00', doc: DOCUMENT, blob: '00fe', blobs: ['80', null, ''], city: DOCUMENT.city },
  { id: '61', ...NOTHING, doc: '"7"' },
  { id: '00', ...NOTHING },
];
const features = ['t:*'];

test('each file format holds bytes and json in its own way, and gives them back', async () => {
  const { store, path, put } = await openRepo({
    'd.yaml': table('source: { file: f.jsonl }'),
    'f.jsonl': SOURCE,
    'l.csv': LABELS,
  });
  const rows = store.getHistorical({ features, entities: path('l.csv') });
  expect(await rows.toArray()).toMatchObject(EXPECTED);
  const formats = ['parquet', 'arrow', 'csv', 'tsv', 'jsonl'];
  for (const format of formats) await rows.toFile(path(`out.${format}`));

  expect(readFileSync(path('out.jsonl'), 'utf8')).toContain(`"doc":${TEXT},"blob":"00fe","blobs":["80",null,""],`);
  const select = 'SELECT typeof(id) AS type, hex(id) AS id, doc, hex(blobs[1]) AS item';
  expect((await duck(`${select} FROM '${path('out.parquet')}'`))[0]).toEqual({
    type: 'BLOB',
    id: 'FF00',
    doc: TEXT,
    item: '80',
  });
  expect((await duck(`SELECT id, doc FROM '${path('out.csv')}'`))[0]).toEqual({ id: 'ff00', doc: TEXT });
  const first = arrow.tableFromIPC(readFileSync(path('out.arrow'))).get(0)!;
  expect([first.id, first.doc, [...first.blobs]]).toEqual([
    Uint8Array.of(255, 0),
    TEXT,
    [Uint8Array.of(128), null, Uint8Array.of()],
  ]);

  for (const format of formats) {
    const audit = await store.audit({ features, entities: path(`out.${format}`) });
    expect(audit.features.flatMap(({ examples }) => examples)).toEqual([]);
    put({ 'd.yaml': table(`source: { file: out.${format} }`).replace('timestamp: ts', 'timestamp: event_timestamp') });
    await store.apply({ allowDataLoss: true });
    expect([format, await rows.toArray()]).toMatchObject([format, EXPECTED]);
  }
});

test('written and pushed values are served, verified, explained and drawn', async () => {
  const service = `feature_services:
  s:
    lookups: [{ from: t, defaults: { doc: { n: 9007199254740993, x: 0.123456789012345678 }, blob: "0A" } }]
    inputs: { salt: bytes, context: json }
    derived:
      size: { type: int32, sql: length(blob) }
      sizes: { type: array<int32>, sql: "arrayMap(item -> length(item), blobs)" }
      first: { type: bytes, sql: "ifNull(blobs[1], 'a')" }
      salted: { type: bytes, sql: "concat(salt, blob)" }
      wrapped: { type: json, sql: "concat('[ ', context, ']')" }
`;
  const { store, path } = await openRepo({ 'd.yaml': table('') + service, 'f.jsonl': SOURCE });
  await store.write({ table: 't', input: path('f.jsonl') });
  const pushed = { id: Uint8Array.of(1), ts: EARLY, doc: DOCUMENT, blob: Buffer.of(0, 254), blobs: ['80', null, ''] };
  await store.push({ table: 't', rows: [pushed], to: 'online_and_offline' });
  await store.materialize();

  const entities = ['ff00', '01', '00'].map((id) => ({ id, salt: 'ff', context: 'NA' }));
  const derived = { size: 2, sizes: [1, null, 0], first: '80', salted: 'ff00fe', wrapped: ['NA'] };
  const defaults = { doc: { n: 9007199254740993n, x: DOCUMENT.eth }, blob: '0a' };
  const expected = [
    { ...EXPECTED[0], ...derived },
    { ...EXPECTED[0], ...derived, id: '01' },
    { ...defaults, salted: 'ff0a' },
  ];
  const { columns } = await store.getOnlineFeatures({ service: 's', entities });
  expect(
    entities.map((_, row) => Object.fromEntries(columns.map(({ name, values }) => [name, values[row]]))),
  ).toMatchObject(expected);
  expect(await store.getOnline({ service: 's', entities }).toArray()).toMatchObject(expected);
  const timed = entities.map((row) => ({ ...row, event_timestamp: LATE }));
  expect(await store.getHistorical({ service: 's', entities: timed }).toArray()).toMatchObject(expected);
  const seen = await store.getHistorical({ features, at: LATE }).toArray();
  expect(seen.map(({ id }) => id).sort()).toEqual(['01', '61', 'ff00']);

  const flags = markAsText({ id: 'FF00', salt: 'ff', context: '{"a": 1}' });
  expect(await store.getOnline({ service: 's', entities: [flags] }).toArray()).toMatchObject([{ wrapped: [{ a: 1 }] }]);
  const { values, lookups } = await store.explain({ service: 's', key: flags, at: LATE });
  expect([values, lookups[0]!.rows[0]!.values]).toMatchObject([
    { doc: DOCUMENT, wrapped: [{ a: 1 }] },
    { doc: DOCUMENT },
  ]);
  expect(await store.verify({ service: 's' })).toMatchObject({
    ok: true,
    lookups: [{ equal: 3 }],
    outputs: { different: 0 },
  });
  const { tables } = await store.catalog({ output: path('catalog.html') });
  expect(tables[0]!.profiles[1]).toMatchObject({ nulls: 1, distribution: { values: [{ value: '00fe', count: 2 }] } });
});

test('a query is read as bytes, as JSON and by field, and binary data is no string', async () => {
  const query = `SELECT unhex('ff00') AS id, toDateTime('2025-03-01 09:00:00') AS ts, unhex('fe') AS blob, [blob] AS blobs,
    CAST(('Oslo', 9007199254740993, 2, map('k', [1.5])) AS Tuple(city String, n Int64, f Float64, m Map(String, Array(Decimal(3, 1))))) AS doc`;
  const yaml = table(`source: { query: ${JSON.stringify(query)} }`);
  const { store, put, path } = await openRepo({ 'd.yaml': yaml });
  const entitiesQuery = `SELECT unhex('ff00') AS id, now() AS event_timestamp, unhex('80') AS passed`;
  const rows = store.getHistorical({ features, entitiesQuery });
  const doc = { city: 'Oslo', n: 9007199254740993n, f: 2, m: { k: [1.5] } };
  expect(await rows.toArray()).toMatchObject([
    { id: 'ff00', passed: '80', doc, blob: 'fe', blobs: ['fe'], city: 'Oslo' },
  ]);
  await rows.toFile(path('out.parquet'));
  expect(await duck(`SELECT hex(passed) AS passed FROM '${path('out.parquet')}'`)).toEqual([{ passed: '80' }]);
  for (const [from, to] of [
    ['blob: bytes', 'blob: string'],
    ['array<bytes>', 'array<string>'],
  ] as const) {
    put({ 'd.yaml': yaml.replace(from, to) });
    await store.apply({ allowDataLoss: true });
    await expect(rows.toArray()).rejects.toThrow(/not a valid .*string.* declare the type bytes/);
  }
});

test('aggregations and stages take these types where that has a meaning', async () => {
  const log = (aggregations: string) => `entities: { thing: { keys: { id: bytes } } }
events: { e: { entities: [thing], timestamp: ts, columns: { doc: json, blob: bytes }, aggregations: { ${aggregations} } } }
`;
  const of = (name: string, column: string, more = '') =>
    `${name}: { function: ${name}, column: ${column}, window: all${more} }`;
  const taken = [
    of('last', 'doc'),
    of('max', 'blob'),
    of('count_distinct', 'blob'),
    of('count', 'doc', ', where: length(blob) = 1'),
  ];
  const { store, put } = await openRepo({ 'd.yaml': log(taken.join(', ')) });
  const input = [
    { id: '01', ts: EARLY, doc: [1], blob: Buffer.of(0x80) },
    { id: '01', ts: '2025-03-01T09:30:00Z', doc: DOCUMENT, blob: '7fff' },
  ];
  await store.write({ table: 'e', input });
  const rows = await store.getHistorical({ features: ['e:*'], at: LATE }).toArray();
  expect(rows).toMatchObject([{ last: DOCUMENT, max: '80', count_distinct: 2n, count: 1n }]);
  put({ 'd.yaml': log(of('max', 'doc')) });
  await expect(store.apply()).rejects.toThrow('max cannot take "doc", which is json');
  const stage = 'pipelines: { p: { stages: [{ string_indexer: { input: max, output: i } }] } }';
  put({
    'd.yaml': `${log(taken.join(', '))}feature_services: { s: { lookups: [{ from: e }], pipeline: p } }\n${stage}`,
  });
  await expect(store.apply()).rejects.toThrow('"max" is bytes. Convert it with a derived feature');
});
