import { PassThrough, Readable } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { start, succeed } from '../support/cli.js';
import { definitions, hour, LOG, openOwned, TABLE } from '../support/owned.js';
import { lines, makeRepo } from '../support/repo.js';

const PAIR = { ...TABLE, features: { v: 'int32', w: 'array<string>' } };
const STATIC = { ...PAIR, timestamp: undefined };

describe('write', () => {
  test('the later write wins, then the later line, and other times stay', async () => {
    const { write, offline } = await openOwned({ tables: { t: TABLE } });
    await write('t', { id: 'a', ts: hour(1), v: 1 }, { id: 'a', ts: hour(2), v: 2 }, { id: 'b', ts: hour(2), v: 3 });
    await write('t', { id: 'a', ts: hour(2), v: 9 }, { id: 'a', ts: hour(2), v: 4 });
    expect(await offline('t', ['a', 'b'])).toEqual([{ v: 4 }, { v: 3 }]);
    expect(await offline('t', ['a'], hour(1))).toEqual([{ v: 1 }]);
  });

  test('earlier versions stay for an as-known lookup', async () => {
    const { write, offline } = await openOwned({ tables: { t: { ...TABLE, created_timestamp: 'seen' } } });
    await write('t', { id: 'a', ts: hour(1), seen: hour(5), v: 2 });
    await write('t', { id: 'a', ts: hour(1), seen: hour(2), v: 1 });
    expect(await offline('t', ['a'], hour(3), true)).toEqual([{ v: 1 }]);
    expect(await offline('t', ['a'], hour(3))).toEqual([{ v: 2 }]);
  });

  test('overwrite replaces everything, or with a bad row nothing', async () => {
    const { store, write, offline } = await openOwned({ tables: { t: TABLE } });
    await write('t', { id: 'a', ts: hour(1), v: 1 });
    const overwrite = (v: number | string) =>
      store.write({ table: 't', mode: 'overwrite', input: [{ id: 'b', ts: hour(1), v }] });
    await expect(overwrite('many')).rejects.toThrow('many');
    expect(await offline('t', ['a', 'b'])).toEqual([{ v: 1 }, { v: null }]);
    await overwrite(2);
    expect(await offline('t', ['a', 'b'])).toEqual([{ v: null }, { v: 2 }]);
  });

  test('a static table takes some of its features, and keeps the others', async () => {
    const { write, offline, warnings } = await openOwned({ tables: { t: STATIC } });
    await write('t', { id: 'a', v: 1, w: ['x'] });
    await write('t', { id: 'a', v: 2 }, { id: 'b', v: 3 });
    expect(await offline('t', ['a', 'b'])).toEqual([
      { v: 2, w: ['x'] },
      { v: 3, w: null },
    ]);
    await write('t', { id: 'a', w: [], vv: 7 });
    expect(await offline('t', ['a'])).toEqual([{ v: 2, w: [] }]);
    expect(warnings.join()).toContain('"vv"');
    await expect(write('t', { id: 'a' })).rejects.toThrow('has no feature of t');
  });

  test('a subset takes nothing from a version that was created after it', async () => {
    const { write, offline } = await openOwned({ tables: { t: { ...STATIC, created_timestamp: 'seen' } } });
    await write('t', { id: 'a', seen: hour(1), v: 1, w: ['early'] }, { id: 'a', seen: hour(9), v: 9, w: ['late'] });
    await write('t', { id: 'a', seen: hour(5), v: 5 });
    expect(await offline('t', ['a'], hour(6), true)).toEqual([{ v: 5, w: ['early'] }]);
  });

  test('a table with no keys takes a subset too', async () => {
    const { store, write, offline, online } = await openOwned({ tables: { t: { ...STATIC, entities: [] } } });
    await write('t', { v: 1, w: ['x'] });
    await write('t', { v: 2 });
    await store.materialize();
    expect([await offline('t', ['a']), await online('t', ['a'])].flat()).toEqual(Array(2).fill({ v: 2, w: ['x'] }));
  });

  test('subsets that are written at once all land', async () => {
    const names = ['a', 'b', 'c', 'd'];
    const features = Object.fromEntries(names.map((name) => [name, 'int32']));
    const { write, offline } = await openOwned({ tables: { t: { ...STATIC, features } } });
    await Promise.all(names.map((name, index) => write('t', { id: 'k', [name]: index })));
    expect(await offline('t', ['k'])).toEqual([{ a: 0, b: 1, c: 2, d: 3 }]);
  });

  test('equal events in a batch all count, and a repeated batch does not', async () => {
    const { write, offline } = await openOwned({ events: { e: LOG } });
    const event = { id: 'a', ts: hour(1), ref: null, x: 5 };
    expect(await write('e', event, event)).toEqual({ rows: 2, repeated: false });
    expect(await write('e', event, event)).toEqual({ rows: 2, repeated: true });
    expect(await offline('e', ['a'])).toEqual([{ n: 2n, total: 10n }]);
    await write('e', event, { ...event, x: 1 });
    expect(await offline('e', ['a'])).toEqual([{ n: 4n, total: 16n }]);
  });

  test('a repeated batch still replaces later copies of its ids', async () => {
    const { write, offline } = await openOwned({ events: { e: { ...LOG, id: 'ref' } } });
    const batch = [
      { id: 'a', ts: hour(1), ref: 'r', x: 1 },
      { id: 'a', ts: hour(1), ref: null, x: 100 },
    ];
    await write('e', ...batch);
    await write('e', { id: 'a', ts: hour(2), ref: 'r', x: 2 });
    await write('e', ...batch);
    expect(await offline('e', ['a'])).toEqual([{ n: 2n, total: 101n }]);
  });

  test('a large batch merges like a small one', async () => {
    const { store, put, path, write, offline, online } = await openOwned({ tables: { t: TABLE } });
    await write('t', { id: 'k7', ts: hour(1), v: -1 }, { id: 'other', ts: hour(1), v: -2 });
    await store.materialize();
    const rows = Array.from({ length: 400_000 }, (_, line) => `k${line % 200_000},${hour(1)},${line}`);
    put({ 'big.csv': `id,ts,v\n${rows.join('\n')}\n` });
    await store.write({ table: 't', input: path('big.csv') });
    await write('t', { id: 'k8', ts: hour(1), v: 8 });
    await store.materialize();
    const expected = [{ v: 200_007 }, { v: 8 }, { v: -2 }];
    expect(await offline('t', ['k7', 'k8', 'other'])).toEqual(expected);
    expect(await online('t', ['k7', 'k8', 'other'])).toEqual(expected);
  });

  test('a write that is refused says why', async () => {
    const { store, write } = await openOwned({
      tables: { t: PAIR, filed: { ...TABLE, source: { file: 'f.csv' } }, cold: { ...TABLE, online: false } },
      events: { e: LOG },
    });
    const row = { id: 'a', ts: hour(1), v: 1 };
    await expect(write('t', row)).rejects.toThrow(/lacks "w".*every feature/);
    await expect(write('filed', row)).rejects.toThrow('takes its rows from its source');
    await expect(write('cold', { ...row, id: '' })).rejects.toThrow('"id"');
    await expect(store.write({ table: 'cold', input: [row], online: true })).rejects.toThrow('online: false');
    await expect(store.write({ table: 'e', input: [row], online: true })).rejects.toThrow('event log');
  });
});

describe('write --follow', () => {
  const line = (id: string, time: number, v: unknown) => JSON.stringify({ id, ts: hour(time), v });

  test('rows are stored and online while the stream is open', async () => {
    const { store, offline, online } = await openOwned({ tables: { t: TABLE } });
    const input = new PassThrough();
    const stored: number[] = [];
    const done = store.follow({ table: 't', input, online: true, batchWait: 5, onStored: (at) => stored.push(at) });
    input.write(`${line('a', 5, 1)}\n${line('b', 5, 2).slice(0, 9)}`);
    await vi.waitFor(() => expect(stored).toEqual([1]), 60_000);
    expect([await offline('t', ['a']), await online('t', ['a'])]).toEqual([[{ v: 1 }], [{ v: 1 }]]);
    input.end(`${line('b', 5, 2).slice(9)}\r\n\n${line('a', 4, 9)}`);
    expect(await done).toEqual({ rows: 3 });
    expect(await online('t', ['a', 'b'])).toEqual([{ v: 1 }, { v: 2 }]);
  });

  test.each([
    [line('d', 1, 'many'), /^line 4 .*many/],
    ['{"id": "d", ', /^line 4 is not a JSON object/],
    [JSON.stringify({ id: 'd', ts: hour(1) }), /^line 4 lacks "v"/],
  ])('a bad line stops the stream after the lines before it: %s', async (bad, says) => {
    const { store, offline } = await openOwned({ tables: { t: TABLE } });
    const input = Readable.from([lines(line('a', 1, 1), '', line('c', 1, 3), bad, line('e', 1, 5))]);
    const error = await store.follow({ table: 't', input }).catch((thrown) => thrown);
    expect(error.message).toMatch(says);
    expect(error.message).toContain('Lines up to 3 are written');
    expect(await offline('t', ['a', 'c', 'd', 'e'])).toEqual([{ v: 1 }, { v: 3 }, { v: null }, { v: null }]);
  });

  test.each([1, 100])('lines are read the same way in batches of %i', async (batchRows) => {
    const { store, offline } = await openOwned({ tables: { t: STATIC }, events: { e: LOG } });
    const stream = (...rows: object[]) => Readable.from([lines(...rows.map((row) => JSON.stringify(row)))]);
    await store.follow({ table: 't', batchRows, input: stream({ id: 'a', v: 1 }, { id: 'a', w: ['x'] }) });
    expect(await offline('t', ['a'])).toEqual([{ v: 1, w: ['x'] }]);
    const event = { id: 'a', ts: hour(1), ref: null, x: 2 };
    await store.follow({ table: 'e', batchRows, input: stream(event, event) });
    expect(await offline('e', ['a'])).toEqual([{ n: 2n, total: 4n }]);
  });

  test('NaN as Python writes it is taken, and so is a byte-order mark', async () => {
    const { store, offline } = await openOwned({ tables: { t: { ...TABLE, features: { v: 'float64' } } } });
    const bare = (id: string, word: string) => line(id, 1, 0).replace(':0}', `: ${word}}`);
    await store.follow({
      table: 't',
      input: Readable.from([`\ufeff${lines(bare('a', 'NaN'), bare('b', '-Infinity'))}`]),
    });
    expect(await offline('t', ['a', 'b'])).toEqual([{ v: Number.NaN }, { v: -Infinity }]);
  });

  test('a stream carries on through an apply that widens its table', async () => {
    const { store, define, offline } = await openOwned({ tables: { t: TABLE } });
    const input = new PassThrough();
    const stored: number[] = [];
    const done = store.follow({ table: 't', input, batchWait: 0, onStored: (at) => stored.push(at) });
    input.write(lines(line('a', 1, 1)));
    await vi.waitFor(() => expect(stored).toEqual([1]), 60_000);
    define({ tables: { t: { ...TABLE, features: { v: 'int64' } } } });
    await store.apply();
    input.end(lines(line('b', 1, 5_000_000_000)));
    await done;
    expect(await offline('t', ['a', 'b'])).toEqual([{ v: 1n }, { v: 5_000_000_000n }]);
  });

  test('SIGTERM writes the lines that are waiting, and ends cleanly', async () => {
    const dir = makeRepo(definitions({ tables: { t: TABLE } }));
    await succeed(dir, 'apply');
    const { child, output, done } = start(dir, 'write --table t --follow --batch-rows 2 --batch-wait 1h');
    child.stdin.write(`${lines(line('a', 1, 1), line('b', 1, 2), line('c', 1, 3))}{"id":`);
    await vi.waitFor(() => expect(output.stderr).toContain('stored up to line 2'), 60_000);
    child.kill('SIGTERM');
    expect(await done).toMatchObject({ code: 0, stderr: expect.stringContaining('Wrote 3 rows') });
  });
});
