import { expect, test } from 'vitest';
import { lines, openRepo } from '../support/repo.js';

const definitions = (source: string) =>
  lines(
    'entities: { thing: { keys: { id: int64 } } }',
    `tables: { t: { entities: [thing], timestamp: ts, source: ${source}, features: { v: float64 } } }`,
  );

const ROWS = [1, 2].map((id) => ({ id, event_timestamp: '2025-03-20T00:00:00Z' }));

test('the later line wins a tie, and then the later file, however each file is read', async () => {
  const { store, put } = await openRepo({
    'd.yaml': definitions('{ file: "in/*.csv", date_order: dmy, decimal: comma }'),
    'in/9.csv': lines('id,ts,v', '1,2025-03-01,1', '2,2025-03-01,2', '1,2025-03-01,3', '2,2025-03-01,4'),
  });
  const values = async () =>
    (await store.getHistorical({ features: ['t:v'], entities: ROWS }).toArray()).map(({ v }) => v);
  expect(await values()).toEqual([3, 4]);
  put({ 'in/10.csv': lines('id;ts;v', '', '2;01.03.2025;9', '', '2,0;01.03.2025;1,234') });
  expect(await values()).toEqual([3, 1.234]);
});

test('decimal commas in one file of a glob make 2.500 in another ambiguous', async () => {
  const { store, put } = await openRepo({
    'd.yaml': definitions('{ file: "in/*.tsv" }'),
    'in/a.tsv': lines('id\tts\tv', '1\t2025-03-01\t2.500'),
    'in/b.tsv': lines('id\tts\tv', '2\t2025-03-01\t7,5'),
  });
  const values = async () =>
    (await store.getHistorical({ features: ['t:v'], entities: ROWS }).toArray()).map(({ v }) => v);
  await expect(values()).rejects.toThrow(/in.a.tsv:2 .*"2.500" could be 2.500 or 2500/);
  put({ 'in/a.tsv': lines('id\tts\tv', '1\t2025-03-01\t2.5') });
  expect(await values()).toEqual([2.5, 7.5]);
});

test('entity rows may be none, or come from a query that unrolls an array', async () => {
  const { store } = await openRepo({
    'd.yaml': definitions('{ file: t.csv }'),
    't.csv': lines('id,ts,v', '1,2025-03-01,5'),
  });
  const get = (options: object) => store.getHistorical({ features: ['t:v'], ...options }).toArray();
  expect(await get({ entities: [] })).toEqual([]);
  const query = (ids: string) => `SELECT id, '2025-03-20' AS event_timestamp FROM numbers(2) ARRAY JOIN ${ids} AS id`;
  expect((await get({ entitiesQuery: query('[2, 1]') })).map(({ v }) => v)).toEqual([null, 5, null, 5]);
  await expect(get({ entitiesQuery: query('[1, 2.5]') })).rejects.toThrow(
    /query, row 2, column "id": "2.5" is not a valid int64/,
  );
});

test.each([
  ['a file', '{ file: t.csv }'],
  ['a query', `{ query: "SELECT toDateTime64('2025-03-01 00:00:00.000000500', 9, 'UTC') AS slot, 5 AS v" }`],
])('a timestamp key with digits below a microsecond matches itself in %s', async (_, source) => {
  const slot = '2025-03-01 00:00:00.000000500';
  const { store } = await openRepo({
    'd.yaml': lines(
      'entities: { e: { keys: { slot: timestamp } } }',
      `tables: { t: { entities: [e], source: ${source}, features: { v: int32 } } }`,
    ),
    't.csv': lines('slot,v', `${slot},5`),
  });
  expect(await store.getHistorical({ features: ['t:v'], entities: [{ slot }] }).toArray()).toMatchObject([{ v: 5 }]);
});

test('a large file loads whole, whatever its last lines bring', async () => {
  const count = 34_000;
  const keyOf = (n: number) => ({ shop: `s${n % 7}`, id: (n * 7919) % count });
  const line = (n: number, v: string) => `${keyOf(n).shop},${keyOf(n).id},2025-03-01,${v},[${n}],${'x'.repeat(1000)}\n`;
  const body = `shop,id,ts,v,list,pad\n${Array.from({ length: count }, (_, n) => line(n, `${n}`)).join('')}`;
  const { store, put } = await openRepo({
    'd.yaml': lines(
      'entities: { e: { keys: { shop: string, id: int64 } } }',
      'tables: { t: { entities: [e], timestamp: ts, source: { file: t.csv }, features: { v: float64, list: array<int32> } } }',
    ),
    't.csv': body,
  });
  const entities = Array.from({ length: count }, (_, n) => ({ ...keyOf(n), event_timestamp: '2025-03-02' }));
  const check = async (wanted: (n: number) => number) => {
    const expected = entities.map((_, n) => `${wanted(n)} ${n}`);
    const shown = (rows: any[]) => rows.map(({ v, list }) => `${v} ${list}`);
    expect(shown(await store.getHistorical({ features: ['t:*'], entities }).toArray())).toEqual(expected);
    await store.materialize({});
    expect(shown(await store.getOnline({ features: ['t:*'], entities }).toArray())).toEqual(expected);
  };
  await check((n) => n);
  // Two later lines win their ties, in a spelling that starts the reading over.
  put({ 't.csv': body + line(0, '"1,000.5"') + line(6, '"1,000.5"') });
  await check((n) => (n === 0 || n === 6 ? 1000.5 : n));
  put({ 't.csv': body + line(0, 'many') });
  await expect(check((n) => n)).rejects.toThrow(`t.csv:${count + 2} column "v": "many"`);
});
