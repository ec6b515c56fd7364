import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { type Files, lines, openRepo } from '../support/repo.js';

const at = (clock: string) => `2025-03-01T${clock}:00.000000Z`;

const DEFINITIONS = lines(
  'entities:',
  '  thing: { keys: { id: string } }',
  '  other: { keys: { code: int32 } }',
  'tables:',
  '  t: { entities: [thing], timestamp: ts, lookback: 1h, source: { file: t.csv }, features: { v: int64 } }',
  '  u: { entities: [thing], source: { file: u.csv }, features: { v: string } }',
  '  w: { entities: [other], source: { file: w.csv }, features: { w: bool } }',
);

async function open(files: Files = {}) {
  const repo = await openRepo({
    'd.yaml': DEFINITIONS,
    't.csv': lines('id,ts,v', `b,${at('09:00')},1`, `a,${at('09:30')},2`, `c,${at('12:00')},3`),
    'u.csv': lines('id,v', 'a,x', 'd,y'),
    'w.csv': lines('code,w', '1,true'),
    ...files,
  });
  const get = (csv: string[], options: object = { features: ['t:v'] }) => {
    repo.put({ 'l.csv': lines(...csv) });
    return repo.store.getHistorical({ entities: repo.path('l.csv'), ...options });
  };
  return { ...repo, get };
}

describe('entity rows', () => {
  test('from a query keep its order and its other columns', async () => {
    const { store } = await open();
    const entitiesQuery = `SELECT ['a', 'b'][number % 2 + 1] AS id, toDateTime('2025-03-01 09:45:00', 'UTC') AS event_timestamp,
      toInt32(number) AS n FROM numbers_mt(200000) ORDER BY n DESC`;
    const rows = await store.getHistorical({ features: ['t:v'], entitiesQuery }).toArray();
    expect(rows[0]).toEqual({ id: 'b', event_timestamp: at('09:45'), n: 199_999, v: 1n });
    expect(rows.findIndex((row, index) => row.n !== 199_999 - index || row.v !== (index % 2 ? 2n : 1n))).toBe(-1);
  });

  test('at a time are the keys seen by then, in order', async () => {
    const { store } = await open();
    const rows = await store
      .getHistorical({ features: ['t:v', 'u:v'], fullFeatureNames: true, at: at('10:15') })
      .toArray();
    expect(rows).toEqual([
      { id: 'a', event_timestamp: at('10:15'), t__v: 2n, u__v: 'x' },
      { id: 'b', event_timestamp: at('10:15'), t__v: null, u__v: null },
      { id: 'd', event_timestamp: at('10:15'), t__v: null, u__v: 'y' },
    ]);
    await expect(store.getHistorical({ features: ['t:v', 'w:w'], at: at('10:15') }).toArray()).rejects.toThrow(
      /share their keys/,
    );
  });

  test('pass through under any name', async () => {
    const { get } = await open();
    const names = ['a.b', 'entity_rows', '_hc_row', '_hc_outcome_1', 'select', 'x y', '_part', 'ts', '1'];
    const [row] = await get([
      `id,event_timestamp,${names}`,
      `a,${at('10:00')},${names.map((name) => `is ${name}`)}`,
    ]).toArray();
    expect(row).toEqual({
      id: 'a',
      event_timestamp: at('10:00'),
      ...Object.fromEntries(names.map((name) => [name, `is ${name}`])),
      v: 2n,
    });
  });

  test('need no time when only static tables are read', async () => {
    const { get } = await open();
    expect(await get(['id', 'd', 'z'], { features: ['u:v'] }).toArray()).toEqual([
      { id: 'd', v: 'y' },
      { id: 'z', v: null },
    ]);
  });

  test('that lack a column are told which, and why it is needed', async () => {
    const { get } = await open();
    await expect(get(['id,when', `a,${at('10:00')}`]).toArray()).rejects.toThrow(
      /no column "event_timestamp".*--timestamp-column/,
    );
  });
});

test('two outputs of one name are refused, and full names keep them apart', async () => {
  const { get } = await open();
  const csv = ['id,event_timestamp,v', `a,${at('10:00')},mine`];
  await expect(get(csv).toArray()).rejects.toThrow(/"v": a column of .*l.csv, and t:v/);
  await expect(get(['id,event_timestamp', `a,${at('10:00')}`], { features: ['t:v', 'u:v'] }).toArray()).rejects.toThrow(
    /t:v, and u:v/,
  );
  expect(await get(csv, { features: ['t:v', 'u:v'], fullFeatureNames: true }).toArray()).toMatchObject([
    { v: 'mine', t__v: 2n, u__v: 'x' },
  ]);
});

test('defaults of every type fill misses and stored nulls', async () => {
  const types = { i: 'int64', f: 'float32', s: 'string', b: 'bool', d: 'date', t: 'timestamp', l: 'array<float64>' };
  const { get } = await open({
    'e.yaml': lines(
      'tables:',
      `  all: { entities: [thing], source: { file: all.jsonl }, features: ${JSON.stringify(types)} }`,
      'feature_services:',
      '  s:',
      '    lookups:',
      '      - from: all',
      `        defaults: { i: 9007199254740993, f: 0.1, s: "o'k", b: false, d: 1960-01-02, t: 2025-03-01 10:00, l: [.nan, 1] }`,
    ),
    'all.jsonl': lines(
      '{"id":"a","i":1,"f":2,"s":"","b":true,"d":"2025-01-01","t":"2025-03-01T09:00:00Z","l":[]}',
      '{"id":"b","i":null,"f":null,"s":null,"b":null,"d":null,"t":null,"l":null}',
    ),
  });
  const filled = {
    i: 9007199254740993n,
    f: 0.1,
    s: "o'k",
    b: false,
    d: '1960-01-02',
    t: at('10:00'),
    l: [Number.NaN, 1],
  };
  expect(await get(['id', 'a', 'b', 'z'], { service: 's' }).toArray()).toEqual([
    { id: 'a', i: 1n, f: 2, s: '', b: true, d: '2025-01-01', t: at('09:00'), l: [] },
    { id: 'b', ...filled },
    { id: 'z', ...filled },
  ]);
});

describe('the summary', () => {
  test('gives the share matched, and counts rows with an empty key or time', async () => {
    const { get, infos, warnings, path } = await open();
    const rows = get(['id,event_timestamp', `a,${at('10:00')}`, `a,${at('11:00')}`, 'a,', `,${at('10:00')}`]);
    expect(await rows.toFile(path('out.jsonl'))).toEqual({
      rows: 4,
      lookups: [{ from: 't', matched: 1, noRow: 0, tooOld: 1, expired: 0, incomplete: 2 }],
    });
    expect(infos).toContain('4 rows\n  t: 25% matched, 25% older than the lookback');
    expect(warnings).toEqual([expect.stringContaining('2 entity rows with an empty key or time')]);
  });

  test.each([
    [`z,${at('10:00')}`, 'no keys in common'],
    [`a,${at('08:00')}`, 'later than the entity rows'],
    [`a,${at('20:00')}`, 'older than the lookback of 1h'],
  ])('gives the likely cause when %s matches nothing', async (row, cause) => {
    const { get, warnings } = await open();
    await get(['id,event_timestamp', row]).toArray();
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`^t matched nothing: .*${cause}`))]);
  });
});

test('a failed retrieval leaves no file', async () => {
  const { get, path, dir } = await open();
  const before = readdirSync(dir);
  await expect(get(['id,event_timestamp', 'a,never']).toFile(path('out.parquet'))).rejects.toThrow(/never/);
  expect(readdirSync(dir).filter((name) => !before.includes(name))).toEqual(['l.csv']);
});

test('the applied definitions are used, with a warning once the YAML means something else', async () => {
  const { get, put, warnings } = await open();
  const csv = ['id,event_timestamp', `a,${at('10:00')}`];
  put({ 'd.yaml': `# A remark changes nothing.\n${DEFINITIONS}` });
  await get(csv).toArray();
  expect(warnings).toEqual([]);
  put({ 'd.yaml': DEFINITIONS.replace('1h', '1s') });
  expect(await get(csv).toArray()).toMatchObject([{ v: 2n }]);
  expect(warnings).toEqual([expect.stringContaining('the YAML has changed')]);
});
