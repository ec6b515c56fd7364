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
