import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { lines } from '../support/repo.js';
import { openServer, tableOf } from '../support/serving.js';

const TS = '2025-03-01T10:00:00Z';

test('a whole float is written as a float, in scalars, arrays and vectors', async () => {
  const features = { v: 'float64', w: 'array<float32>', n: 'int32', ns: 'array<int32>' };
  const stages = [
    { vector_assembler: { inputs: ['v', 'n'], output: 'dense' } },
    { feature_hasher: { inputs: ['v'], output: 'sparse', num_features: 1 } },
  ];
  const s = { lookups: [{ from: 't' }], inputs: { y: 'float64' }, derived: { d: { type: 'float64', sql: 'y - 2' } } };
  const { store, call, path } = await openServer('clickhouse', {
    'd.yaml': tableOf({ features }, { feature_services: { s: { ...s, pipeline: 'p' } }, pipelines: { p: { stages } } }),
  });
  const rows = [{ id: 1, ts: TS, v: 3, w: [3, 2.5, -0, 1e21, null], n: 3, ns: [3] }];
  await store.push({ table: 't', rows, to: 'online_and_offline' });
  await store.fit({ service: 's', entities: [{ id: 1, y: 2, event_timestamp: TS }], outputDir: path('model') });
  const answer = await call('/get-online-features', { feature_service: 's', entities: { id: [1], y: [2] } });
  expect([...answer.text.matchAll(/\{"values":\[(.*?)\],"statuses"/g)].map((match) => match[1])).toEqual([
    '1',
    '2.0',
    '3.0',
    '[3.0,2.5,-0.0,1e+21,null]',
    '3',
    '[3]',
    '0.0',
    '[3.0,3.0]',
    '{"size":1,"indices":[0],"values":[3.0]}',
  ]);
});

test('on /write-to-online-store, a time with no offset is UTC and a number counts seconds', async () => {
  const source = { file: 'f.csv', timezone: 'Asia/Tokyo' };
  const { call, columns } = await openServer('clickhouse', {
    'd.yaml': tableOf({ source, features: { v: 'timestamp' } }),
    'f.csv': lines('id,ts,v'),
  });
  const df = { id: [1], event_timestamp: ['2025-03-01T10:00:00'], v: [-86_400], created: [null] };
  expect((await call('/push', { push_source_name: 't', df })).text).toContain('Add an offset');
  expect((await call('/write-to-online-store', { feature_view_name: 't', df })).status).toBe(200);
  expect((await columns({ features: ['t:v'], entities: { id: [1] } })).v).toMatchObject({
    values: ['1969-12-31T00:00:00.000000Z'],
    event_timestamps: [TS],
  });
});

test('a push source takes rows to each of its tables and logs, or to none', async () => {
  const shared = { entities: ['thing'], timestamp: 'ts', push_source: 'clicks' };
  const tables = {
    a: { ...shared, features: { v: 'int64' } },
    b: { ...shared, features: { w: 'bool' } },
    c: { ...shared, features: { x: { type: 'string', column: 'v' } }, online: false },
  };
  const events = { e: { ...shared, aggregations: { n: { function: 'count', window: 'all' } } } };
  const { store, call, put } = await openServer('clickhouse', { 'd.yaml': tableOf({}, { tables, events }) });
  const push = (name: string, id: number, w: unknown, to = 'online_and_offline') =>
    call('/push', { push_source_name: name, df: { id: [id], ts: [TS], v: [7], w: [w] }, to });
  expect((await push('clicks', 1, 'True')).status).toBe(200);
  expect((await push('clicks', 2, 'maybe')).text).toContain('not a valid bool');
  expect((await push('clicks', 2, true, 'online')).status).toBe(400);
  expect((await push('a', 3, true)).status).toBe(200);
  expect((await push('click', 2, true)).json.detail).toContain('Did you mean "clicks"?');

  const entities = [1, 2, 3].map((id) => ({ id, event_timestamp: '2025-03-02' }));
  const online = [
    { v: 7n, w: true },
    { v: null, w: null },
    { v: 7n, w: null },
  ];
  expect(await store.getOnline({ features: ['a:v', 'b:w'], entities }).toArray()).toMatchObject(online);
  expect(await store.getHistorical({ features: ['a:v', 'b:w', 'c:x', 'e:n'], entities }).toArray()).toMatchObject(
    online.map((row, at) => ({ ...row, x: at === 0 ? '7' : null, n: at === 0 ? 1n : 0n })),
  );
  expect((await call('/metrics')).text).toContain('hindcast_pushed_rows_total{table="b"} 1');

  put({ 'd.yaml': tableOf({}, { tables: { ...tables, b: { ...tables.b, push_source: 'a' } }, events }) });
  expect(JSON.stringify(await store.plan())).toMatch(/clicks no longer reach b.*a must now suit b too/);
});

test('a request or an answer that is too large gets a 413, which the client can read', async () => {
  const limits = { maxBodySize: 10_000, maxResponseSize: 2000 };
  const { store, call, url } = await openServer(
    'clickhouse',
    { 'd.yaml': tableOf({ features: { v: 'string' } }) },
    limits,
  );
  await store.push({ table: 't', rows: [{ id: 1, ts: TS, v: '€'.repeat(400) }] });
  const read = (...id: number[]) => call('/get-online-features', { features: ['t:v'], entities: { id } });
  expect((await read(1)).status).toBe(200);
  for (const refused of [await read(1, 1), await read(...Array(100).fill(2))]) {
    expect([refused.status, refused.json.detail]).toEqual([413, expect.stringContaining('--max-response-size')]);
  }

  const body = Buffer.alloc(40 << 20, ' ');
  expect((await call('/push', body)).status).toBe(413);
  const chunked = await new Promise((resolve, reject) => {
    const sending = request(`${url}/push`, { method: 'POST' }, (reply) => resolve(reply.resume().statusCode));
    sending.on('error', reject).write(body);
    sending.end();
  });
  expect(chunked).toBe(413);
  // As Python's clients do, this one sends all of its body before it reads anything.
  for (const [path, status] of [
    ['/push', 413],
    ['/nope', '4\\d\\d'],
  ]) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    socket.write(
      `POST ${path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: ${body.length}\r\n\r\n`,
    );
    await new Promise((resolve, reject) =>
      socket.on('error', reject).write(body, (error) => (error ? reject(error) : resolve(0))),
    );
    expect(await text(socket)).toMatch(new RegExp(`^HTTP/1.1 ${status}.*"detail"`, 's'));
  }
});
