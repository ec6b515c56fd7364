import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { lines } from '../support/repo.js';
import { onBothStores, openOnline, openServer, tableOf, valuesOf } from '../support/serving.js';

const TS = '2025-03-01T10:00:00Z';

/** JSON texts for each type. Those after the bar are not valid values of that type. */
const CELLS: Record<string, string> = {
  int32: '2147483647 -2147483648 1.0 1e3 "12" | 2147483648 1.5 "x" [1] {}',
  int64: '9223372036854775807 -9223372036854775808 "9007199254740993" | 9223372036854775808 1e19 0.5 "0x10" [1]',
  float32: '0.1 16777217 3.4e38 1e-46 "1.5" "NaN" | 3.5e38 "1,5x" [1]',
  float64: '0.30000000000000004 9007199254740993 -0.0 5e-324 "-inf" | 1e400 "x" {}',
  string: '"" "NULL" "\\u0000" 12 12345678901234567890 "\\ud800" | ',
  bool: 'true 0 1 "false" | 2 "maybe" [true]',
  date: '"2024-02-29" "1900-01-01" "2299-12-31" | "2025-02-30" "0000-00-00" "2025-03-01T10:00:00Z" "soon"',
  timestamp:
    '"2025-03-01" "2025-03-01T10:00:00+05:30" "1969-12-31T23:59:59.5" "2025-03-01T10:00:00.0000001Z" | "2025-03-01T25:00:00Z" "2025-02-30T00:00:00Z" "03/04/2025" "soon"',
  'array<int32>': '[] [1,null] | 1 [1.5] [3000000000] [[1]]',
  'array<timestamp>': '["2025-03-01T10:00:00.0000001Z"] | ["soon"]',
};
/** Times that a store may or may not hold. Whatever `write` does with them, a push must do too. */
const EXTREMES: Record<string, string> = {
  date: '"1899-12-31" "2300-01-01" "9999-12-31" "0001-01-01"',
  timestamp: '"1899-12-31T23:59:59Z" "2300-01-01T00:00:00Z" "9999-12-31T23:59:59Z" "0001-01-01T00:00:00Z"',
};

onBothStores((kind) => {
  test('a push takes no value that write refuses, and stores what write stores', async () => {
    const name = (type: string) => type.replace(/\W/g, '');
    const tables = Object.keys(CELLS).map((type) => [name(type), { entities: ['thing'], features: { v: type } }]);
    const { store, call, put, path } = await openServer(kind, {
      'd.yaml': tableOf({}, { tables: Object.fromEntries(tables) }),
    });
    const outcomes: Record<'written' | 'pushed', Record<string, unknown>> = { written: {}, pushed: {} };
    let id = 0;
    for (const [type, cells] of Object.entries(CELLS)) {
      const table = name(type);
      const [good, bad] = cells.split('|').map((texts) => texts.split(' ').filter(Boolean));
      for (const text of [...good!, ...bad!, ...(EXTREMES[type]?.split(' ') ?? [])]) {
        const [writtenId, pushedId] = [++id, ++id];
        put({ 'row.jsonl': `{"id":${writtenId},"v":${text}}\n` });
        const written = await store.write({ table, input: path('row.jsonl'), online: true }).catch(() => undefined);
        const { status } = await call(
          '/push',
          `{"push_source_name":"${table}","df":{"id":[${pushedId}],"v":[${text}]}}`,
        );
        const entities = [{ id: writtenId }, { id: pushedId }];
        const values = await valuesOf(store, { features: [`${table}:v`], entities }, 'v');
        outcomes.written[`${type} ${text}`] = written ? values[0] : 400;
        outcomes.pushed[`${type} ${text}`] = status === 200 ? values[1] : status;
        if (good!.includes(text)) expect.soft(status, `${type} ${text}`).toBe(200);
        if (bad!.includes(text)) expect.soft([status, values[1]], `${type} ${text}`).toEqual([400, null]);
      }
    }
    expect(outcomes.pushed).toEqual(outcomes.written);
  });

  test('9999-12-31 is an open end', async () => {
    const { store } = await openOnline(kind, { 'd.yaml': tableOf({ valid_until: 'until' }) });
    await store.push({
      table: 't',
      rows: ['9999-12-31 23:59:59.9999999', '9999-12-31', '9999-12-31T00:00:00+14:00'].map((until, id) => ({
        id,
        ts: TS,
        until,
        v: 1,
      })),
      to: 'online_and_offline',
    });
    for (const at of ['2200-01-01', '9999-12-31T23:59:59.999999Z']) {
      const entities = [0, 1, 2].map((id) => ({ id, event_timestamp: at }));
      expect(await valuesOf(store, { features: ['t:v'], entities, at }, 'v')).toEqual([1n, 1n, 1n]);
      const rows = await store.getHistorical({ features: ['t:v'], entities }).toArray();
      expect(rows.map(({ v }) => v)).toEqual([1n, 1n, 1n]);
    }
  });

  test('each target gets the rows, and no other does', async () => {
    const { store } = await openOnline(kind, { 'd.yaml': tableOf() });
    const targets = [undefined, 'offline', 'online_and_offline'] as const;
    for (const [id, to] of targets.entries()) await store.push({ table: 't', rows: [{ id, ts: TS, v: 1 }], to });
    const request = { features: ['t:v'], entities: targets.map((_, id) => ({ id, event_timestamp: TS })) };
    expect(await valuesOf(store, request, 'v')).toEqual([1n, null, 1n]);
    expect((await store.getHistorical(request).toArray()).map(({ v }) => v)).toEqual([null, 1n, 1n]);
    await store.materialize();
    expect(await valuesOf(store, request, 'v')).toEqual([1n, 1n, 1n]);
  });

  test('a bad push stores none of its rows, and does not fail other pushes in its batch', async () => {
    const { store } = await openOnline(kind, { 'd.yaml': tableOf() });
    const push = (...rows: object[]) =>
      store.push({ table: 't', rows: rows as any, to: 'online_and_offline' }).catch(String);
    const results = await Promise.all([
      push({ id: 1, ts: TS, v: 1 }),
      push({ id: 2, ts: TS, v: 2 }, { id: null, ts: TS, v: 2 }),
      push({ id: 2, ts: null, v: 2 }),
      push({ id: 2, ts: TS, vv: 2 }),
      push({ ID: 3, ts: TS, v: 3, other: 'ignored' }),
    ]);
    expect(results).toEqual([
      undefined,
      expect.stringContaining('row 2 of "id" is empty'),
      expect.stringContaining('row 1 of "ts" is empty'),
      expect.stringContaining('has no column "v"'),
      undefined,
    ]);
    const entities = [1, 2, 3].map((id) => ({ id }));
    expect(await valuesOf(store, { features: ['t:v'], entities }, 'v')).toEqual([1n, null, 3n]);
  });

  test('a static table takes some of its features, and keeps the others', async () => {
    const { store } = await openOnline(kind, {
      'd.yaml': tableOf({ timestamp: undefined, features: { v: 'int64', w: 'int64' } }),
    });
    await store.push({ table: 't', rows: [{ id: 1, v: 1, w: 1 }], to: 'online_and_offline' });
    await store.push({ table: 't', rows: [{ id: 1, w: 2 }], to: 'online_and_offline' });
    await expect(store.push({ table: 't', rows: [{ id: 1, w: 3 }] })).rejects.toThrow('lack "v"');
    expect(await store.getOnline({ features: ['t:*'], entities: [{ id: 1 }] }).toArray()).toEqual([
      { id: 1n, v: 1n, w: 2n },
    ]);
  });
});

test('a table with a source takes rows online alone, by its column names and never in the wrong zone', async () => {
  const source = { file: 'f.csv', timezone: 'Asia/Tokyo' };
  const { store } = await openOnline('clickhouse', {
    'd.yaml': tableOf({ source, features: { v: { type: 'int64', column: 'value' } } }),
    'f.csv': lines('id,ts,value', '1,2025-03-01 09:00:00,1'),
  });
  const push = (ts: string, to?: 'offline') => store.push({ table: 't', rows: [{ id: 1, ts, value: 2 }], to });
  await expect(push(TS, 'offline')).rejects.toThrow('takes its rows from its source');
  await expect(push('2025-03-01 10:00:00')).rejects.toThrow('Add an offset');
  await push(TS);
  await store.materialize();
  expect(await valuesOf(store, { features: ['t:v'], entities: [{ id: 1 }] }, 'v')).toEqual([2n]);
});

test('equal events that are pushed at once all count, from the next materialize', async () => {
  const e = { entities: ['thing'], timestamp: 'ts', aggregations: { n: { function: 'count', window: 'all' } } };
  const { store } = await openOnline('clickhouse', { 'd.yaml': tableOf(), 'e.yaml': stringify({ events: { e } }) });
  const rows = [{ id: 1, ts: TS }];
  await expect(store.push({ table: 'e', rows })).rejects.toThrow('Push its events to "offline"');
  await Promise.all(Array.from({ length: 50 }, () => store.push({ table: 'e', rows, to: 'offline' })));
  await store.push({ table: 'e', rows, to: 'online_and_offline' });
  await store.materialize();
  expect(await valuesOf(store, { features: ['e:n'], entities: rows }, 'n')).toEqual([51n]);
});
