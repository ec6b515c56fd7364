import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines } from '../support/cli.js';
import { column, openPipeline } from '../support/pipelines.js';
import { seeded } from '../support/random.js';
import { lines } from '../support/repo.js';
import { openShop, users } from './shop.js';

async function openSplits() {
  const repo = await openPipeline('x: float64', ['bucketizer: { input: x, output: f, splits: [0, 1, 1e6] }']);
  async function split(entities: any, options: object) {
    await repo.store.fit({ service: 's', entities, outputDir: repo.path('out'), format: 'jsonl', ...options });
    const [train, test] = ['train', 'test'].map((part) =>
      jsonLines(readFileSync(repo.path(`out/${part}.jsonl`), 'utf8')),
    );
    return { train: train!, test: test! };
  }
  /** The `x` of the train, validation and test rows. */
  async function inThree(entities: any, options: object) {
    const { train, test } = await split(entities, options);
    const validation = jsonLines(readFileSync(repo.path('out/validation.jsonl'), 'utf8'));
    return [train, validation, test].map((part) => column(part, 'x'));
  }
  return { ...repo, split, inThree };
}

const numbered = (count: number) => Array.from({ length: count }, (_, x) => ({ x }));

test('a random split takes its share, keeps the order, and depends on the seed and the row positions alone', async () => {
  const { split, put, path } = await openSplits();
  const rows = numbered(1000);
  const { train, test } = await split(rows, { split: 'random:0.8', seed: 3 });
  expect(train).toHaveLength(800);
  const tested = column(test, 'x');
  expect(tested).toEqual(column(rows, 'x').filter((x) => !column(train, 'x').includes(x)));
  expect(column(train, 'x')).toEqual(column(rows, 'x').filter((x) => !tested.includes(x)));
  expect(tested.filter((x) => x < 500).length).toBeGreaterThan(70);
  expect(tested.filter((x) => x >= 500).length).toBeGreaterThan(70);

  put({ 'l.csv': lines('x', ...column(rows, 'x')) });
  expect((await split(path('l.csv'), { split: 'random:0.8', seed: 3 })).test).toEqual(test);
  const entitiesQuery =
    'SELECT number AS x FROM numbers_mt(1000) ORDER BY x SETTINGS max_block_size = 7, max_threads = 4';
  expect((await split(undefined, { entitiesQuery, split: 'random:0.8', seed: 3 })).test).toEqual(test);
  expect((await split(rows, { split: 'random:0.8', seed: 4 })).test).not.toEqual(test);
});

test('a seed means the same split in every release', async () => {
  const { split } = await openSplits();
  expect(column((await split(numbered(20), { split: 'random:0.75' })).test, 'x')).toMatchInlineSnapshot(`
    [
      0,
      8,
      14,
      15,
      18,
    ]
  `);
  expect(column((await split(numbered(20), { split: 'group:x:0.75' })).test, 'x')).toMatchInlineSnapshot(`
    [
      2,
      11,
      15,
      16,
      19,
    ]
  `);
});

test('a group split keeps each value on one side, whatever the order of the rows', async () => {
  const { split } = await openSplits();
  const rows = numbered(200).map(({ x }) => ({ x, 'shop: name': x % 10 === 0 ? null : `s${x % 10}` }));
  const groups = (part: any[]) => new Set(column(part, 'shop: name'));
  const { train, test } = await split(rows, { split: 'group:shop: name:0.7' });
  expect([groups(train).size, groups(test).size, train.length, test.length]).toEqual([7, 3, 140, 60]);
  expect(groups((await split(seeded(1).shuffle(rows), { split: 'group:shop: name:0.7' })).test)).toEqual(groups(test));
});

test('a time split trains on what is strictly before, and tests on the rest', async () => {
  const { split, warnings } = await openSplits();
  const times = ['2025-03-01T00:00:00Z', '2025-02-28T23:59:59.999999Z', null, '2025-03-01T01:00:00+02:00'];
  const { train, test } = await split(
    times.map((event_timestamp, x) => ({ x, event_timestamp })),
    { split: 'time:2025-03-01' },
  );
  expect([column(train, 'x'), column(test, 'x')]).toEqual([
    [1, 3],
    [0, 2],
  ]);
  expect(warnings).toEqual(['1 row with no "event_timestamp" went to the test part.']);
});

test('a split time with no offset is in the same zone as the rows, and is stored in UTC', async () => {
  const { split, store } = await openSplits();
  const rows = ['2025-02-28 23:59:59', '2025-03-01', '2025-03-01 08:59:59'].map((event_timestamp, x) => ({
    x,
    event_timestamp,
  }));
  const trained = async (time: string, timezone: string) =>
    column((await split(rows, { split: `time:${time}`, timezone })).train, 'x');
  expect(await trained('2025-03-01', 'Asia/Tokyo')).toEqual([0]);
  expect(JSON.parse(await store.exportVersion({ version: 's@1' })).split).toBe('time:2025-02-28T15:00:00.000000Z');
  expect(await trained('2025-03-01', 'America/New_York')).toEqual([0]);
  expect(await trained('2025-03-01T00:00Z', 'Asia/Tokyo')).toEqual([0, 1, 2]);
  expect(await trained('2025-03-01T00:00+08:00', 'Asia/Tokyo')).toEqual([0, 1]);
  await expect(trained('2025-03-01', 'Tokio')).rejects.toThrow('unknown time zone');
});

test('a second share takes a validation part from the rows that the first alone would test on', async () => {
  const { split, inThree, store, warnings } = await openSplits();
  const rows = numbered(200).map(({ x }) => ({ x, g: x % 20 }));
  for (const rule of ['random:0.7', 'group:g:0.7']) {
    const two = await split(rows, { split: rule });
    const [train, validation, test] = await inThree(rows, { split: `${rule},0.1` });
    expect([train, validation!.length]).toEqual([column(two.train, 'x'), 20]);
    expect([...validation!, ...test!].sort((a, b) => a - b)).toEqual(column(two.test, 'x'));
  }
  expect(warnings).toEqual([expect.stringMatching(/not from this fit.*validation.jsonl/)]);
  expect((await store.versions()).map(({ validationRows }) => validationRows)).toEqual([undefined, 20, undefined, 20]);
  const sizes = async (count: number) =>
    (await inThree(numbered(count), { split: 'random:0.9,0.05' })).map((part) => part.length);
  expect([await sizes(3), await sizes(2)]).toEqual([
    [1, 1, 1],
    [1, 0, 1],
  ]);
});

test('a gap leaves out the rows that reach past a boundary, and keeps those that reach just to it', async () => {
  const { inThree, store } = await openSplits();
  const times = ['09:00:00', '09:00:00.000001', '10:00:00', '11:00:00', '11:59:59.999999', '12:00:00', null];
  const rows = times.map((time, x) => ({ x, event_timestamp: time && `2025-03-01 ${time}` }));
  const options = { split: 'time:2025-03-01T10:00,2025-03-01T03:00Z', timezone: 'Asia/Tokyo' };
  expect(await inThree(rows, { ...options, gap: '1h' })).toEqual([[0], [2, 3], [5, 6]]);
  expect(JSON.parse(await store.exportVersion({ version: 's@1' }))).toMatchObject({
    split: 'time:2025-03-01T01:00:00.000000Z,2025-03-01T03:00Z',
    gap: 3_600_000,
    rows: { train: 1, validation: 2, test: 2 },
  });
  expect((await inThree(rows, { ...options, gap: '0' })).map((part) => part.length)).toEqual([2, 3, 2]);
  await expect(inThree(rows, { ...options, gap: '2h' })).rejects.toThrow('or a shorter --gap');
  await expect(inThree(rows, { ...options, gap: 'long' })).rejects.toThrow('not a duration');
  await expect(inThree(rows, { split: 'random:0.5', gap: '1h' })).rejects.toThrow('goes with a time split');
});

test('with no rule, every row is a train row and an earlier test file is emptied', async () => {
  const { split } = await openSplits();
  await split(numbered(4), { split: 'random:0.5' });
  const { train, test } = await split(numbered(4), {});
  expect([train.length, test.length]).toEqual([4, 0]);
});

test('a fit that cannot be done says why, and leaves the earlier files and versions', async () => {
  const { split, store, path } = await openSplits();
  await split(numbered(3), {});
  const contents = () => readdirSync(path('out')).map((name) => [name, readFileSync(path(`out/${name}`), 'utf8')]);
  const before = contents();
  const timed = [1, -1].map((x, day) => ({ x, event_timestamp: `2025-01-0${day + 1}` }));
  for (const [entities, rule, message] of [
    [timed, 'random:80', 'not a share'],
    [timed, 'random:1.0', 'not a share'],
    [timed, 'random:0.7,0.3', 'nothing for the test part'],
    [timed, 'random:0.7,0.2,0.1', 'too many values'],
    [timed, 'time:2025-01-02,2025-01-02', 'out of order'],
    [timed, 'group:0.8', 'not a rule'],
    [timed, 'group:z:0.8', 'no column "z"'],
    [timed, 'time:soon', 'not a time'],
    [timed, 'time:2020-01-01', 'no train rows'],
    [timed, 'time:2025-01-02', 'the value -1 in entity row 2'],
    [numbered(2), 'time:2025-01-02', 'no column "event_timestamp"'],
    [[{ x: 1, f: 1 }], undefined, 'two outputs are named "f"'],
    [path('out/train.jsonl'), undefined, 'over its own entity rows'],
  ] as const) {
    await expect(split(entities, { split: rule })).rejects.toThrow(message);
  }
  expect(contents()).toEqual(before);
  expect(await store.versions()).toHaveLength(1);
});

test('only a random split that puts an entity on both sides is warned of', async () => {
  const { store, warnings } = await openShop();
  const fit = (split: string, ...ids: number[]) =>
    store.fit({ service: 's', entities: users(...ids).map((row) => ({ ...row, y: 0 })), split });
  await fit('random:0.5', 1, 2, 3, 4);
  await fit('group:id:0.5', 2, 2, 2, 3);
  expect(warnings).toEqual([]);
  await fit('random:0.5', 2, 2, 2, 3);
  expect(warnings).toEqual([expect.stringMatching(/1 value of id on both sides.*time:TIME.*group:id:0.8/)]);
});
