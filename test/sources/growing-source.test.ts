import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tableFromArrays, tableToIPC } from 'apache-arrow';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import * as retrieval from '../../src/retrieval/retrieve.js';
import * as copyTables from '../../src/sources/copy/copy-tables.js';
import { Sql } from '../../src/sql/sql.js';
import { ROOT, run } from '../support/cli.js';
import { type Random, seeded } from '../support/random.js';
import { lines, makeRepo, openRepo, put } from '../support/repo.js';
import { openScratchEngine } from '../support/scratch-engine.js';

// HINDCAST_CRASH_POINTS=all kills a load during and after every statement, instead of at a few seeded ones.

const HOOK = { NODE_OPTIONS: `--import=${pathToFileURL(join(ROOT, 'test/support/kill-hook.mjs'))}` };
const KEYS = [0, 1, 2, 3];
const hour = (n: number) => new Date(Date.UTC(2025, 0, 1, n)).toISOString();

const DEFINITIONS = lines(
  'entities: { thing: { keys: { id: int64 } } }',
  'tables:',
  '  folder: { entities: [thing], timestamp: ts, source: { file: in }, features: { f: { type: int32, column: v } } }',
  '  glob: { entities: [thing], timestamp: ts, source: { file: "in/*" }, features: { g: { type: int32, column: v } } }',
  '  static: { entities: [thing], source: { file: in }, features: { s: { type: int32, column: v } } }',
  'events:',
  '  log:',
  '    { entities: [thing], timestamp: ts, source: { file: in }, columns: { v: int32 },',
  '      aggregations: { total: { function: sum, column: v, window: 12h } } }',
);
const FEATURES = ['folder:f', 'glob:g', 'static:s', 'log:total'];

interface Row {
  id: number;
  at: number;
  v: number;
}

/** A folder of numbered files that changes at random, and what a lookup of it must give. */
class Folder {
  readonly files = new Map<number, Row[]>();
  #values = 0;
  #day = 0;

  constructor(
    readonly dir: string,
    readonly random: Random,
  ) {}

  /** Writes a file with rows in the hours of `day`. Each value is used once, so it tells which row won. */
  write(number: number, day: number, format = 'csv') {
    const { int } = this.random;
    const rows = Array.from({ length: 2 + int(3) }, () => ({ id: int(4), at: 4 * day + int(4), v: ++this.#values }));
    const text =
      format === 'json'
        ? lines(...rows.map(({ id, at, v }) => JSON.stringify({ id, ts: hour(at), v })))
        : lines('id,ts,v', ...rows.map(({ id, at, v }) => `${id},${hour(at)},${v}${format === 'gaps' ? '\n' : ''}`));
    put(this.dir, { [`in/part-${number}`]: text });
    this.files.set(number, rows);
  }

  addDay(format?: string) {
    this.write(1000 + 10 * ++this.#day, this.#day, format);
  }

  change(kind: string) {
    const { int, pick } = this.random;
    const numbers = [...this.files.keys()];
    const early = () => [...Array(1000).keys()].filter((number) => !this.files.has(number));
    if (kind === 'day') this.addDay();
    else if (kind === 'json' || kind === 'gaps') this.addDay(kind);
    else if (kind === 'restated') this.write(1000 + 10 * ++this.#day, 1 + int(this.#day));
    else if (kind === 'early') this.write(pick(early()), ++this.#day);
    else if (kind === 'early tie') this.write(pick(early()), 1 + int(this.#day));
    else if (kind === 'changed') this.write(pick(numbers), 1 + int(this.#day));
    else if (numbers.length > 1) {
      const gone = pick(numbers);
      rmSync(join(this.dir, `in/part-${gone}`));
      this.files.delete(gone);
    }
  }

  get lastHour() {
    return 4 * this.#day + 4;
  }

  expected(id: number, at: number) {
    const rows = [...this.files].sort(([a], [b]) => a - b).flatMap(([, some]) => some.filter((row) => row.id === id));
    const v =
      rows
        .filter((row) => row.at <= at)
        .sort((a, b) => a.at - b.at)
        .at(-1)?.v ?? null;
    const total = rows.filter((row) => at - 12 <= row.at && row.at < at).reduce((sum, row) => sum + row.v, 0);
    return [v, v, rows.at(-1)?.v ?? null, total];
  }

  async check(store: FeatureStore, message: string) {
    const asked = KEYS.flatMap((id) => Array.from({ length: this.lastHour + 1 }, (_, at) => ({ id, at })));
    const entities = asked.map(({ id, at }) => ({ id, event_timestamp: hour(at) }));
    const found = await store.getHistorical({ features: FEATURES, entities }).toArray();
    expect(found.map(valuesOf), message).toEqual(asked.map(({ id, at }) => this.expected(id, at)));
  }

  async checkOnline(store: FeatureStore, end: number, message: string) {
    await store.materialize({ end: hour(end) });
    const entities = KEYS.map((id) => ({ id }));
    const found = await store.getOnline({ features: FEATURES, entities }).toArray();
    expect(found.map(valuesOf), message).toEqual(KEYS.map((id) => this.expected(id, end)));
  }
}

const valuesOf = ({ f, g, s, total }: any) => [f, g, s, Number(total ?? 0)];

const CHANGES = ['restated', 'restated', 'early', 'early', 'early tie', 'changed', 'gone', 'json', 'gaps', 'day'];

test('however files come, change and go, history and online rows are those of the files as they are', async () => {
  const { store, dir } = await openRepo({ 'd.yaml': DEFINITIONS });
  const folder = new Folder(dir, seeded(16));
  // The first days are enough to have their parts merged.
  const kinds = [...Array(7).fill('day'), ...folder.random.shuffle(CHANGES)];
  for (const [step, kind] of kinds.entries()) {
    folder.change(kind);
    await folder.check(store, `${step}: ${kind}`);
    // The end leaves out some of the newest rows, which the next run must pick up.
    if (step % 3 === 0 || kind !== 'day') {
      await folder.checkOnline(store, folder.lastHour - 3, `${step}: ${kind}`);
    }
  }
}, 240_000);

test('a load that is killed at any statement leaves a store that gives the rows of the files', async () => {
  const dir = makeRepo({ 'feature_store.yaml': 'project: p\nstore: { path: .hindcast }\n', 'd.yaml': DEFINITIONS });
  const folder = new Folder(dir, seeded(61));
  const using = async (work: (store: FeatureStore) => Promise<unknown>) => {
    const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
    await work(store).finally(() => store.close());
  };
  folder.change('day');
  await using((store) => store.apply().then(() => store.materialize({ end: hour(0) })));
  const { int, pick, chance } = folder.random;
  const all = process.env.HINDCAST_CRASH_POINTS === 'all';
  // Adding a file takes from 6 to about 16 statements that change the store.
  for (const point of all ? [...Array(32).keys()].map((n) => n >> 1) : [1 + int(2), 3 + int(2), 5, 6 + int(3)]) {
    const kind = pick(['day', 'restated', 'early', 'early tie']);
    folder.change(kind);
    const env = { ...HOOK, KILL_AT: `${point}`, KILL_WHEN: chance(0.5) ? 'after' : `${int(5)}` };
    const { signal, code } = await run(dir, `materialize --end ${hour(folder.lastHour)}`, { env });
    expect(signal ?? code).toBe('SIGKILL');
    await using(async (store) => {
      await folder.check(store, `${kind} at ${point}`);
      await folder.checkOnline(store, folder.lastHour, `${kind} at ${point}`);
    });
  }
}, 400_000);

/** A repo of one table, whose `loads` are the files that have been read since they were last asked for. */
async function openGrowing(file: string, features = '{ v: float64 }') {
  const [loading, warnings]: [string[], string[]] = [[], []];
  const progress = (text = '') => void (text.startsWith('loading') && loading.push(text.slice('loading '.length)));
  const definitions = lines(
    'entities: { thing: { keys: { id: int64 } } }',
    `tables: { t: { entities: [thing], timestamp: ts, source: { file: "${file}" }, features: ${features} } }`,
  );
  const reporter = { info() {}, warn: (text: string) => void warnings.push(text), progress };
  const repo = await openRepo({ 'd.yaml': definitions }, { reporter });
  const entities = [1, 2, 3].map((id) => ({ id, event_timestamp: '2025-12-31' }));
  const values = async (name = 'v') =>
    (await repo.store.getHistorical({ features: ['t:*'], entities }).toArray()).map((row) => row[name]);
  return { ...repo, warnings, values, loads: () => loading.splice(0) };
}

test.each(['in', 'in/*.csv'])('only the new files of %s are read, and only their rows materialized', async (file) => {
  const { store, put, values, loads } = await openGrowing(file);
  const rowsRead = async () => (await store.materialize())[0]!.rowsRead;
  put({ 'in/5.csv': 'id,ts,v\n1,2025-03-05,1\n', 'in/6.csv': 'id,ts,v\n2,2025-03-06,2\n' });
  expect([await rowsRead(), loads()]).toEqual([2, [`2 files of ${file}`]]);
  put({ 'in/7.csv': 'id,ts,v\n1,2025-03-05,7\n' });
  expect([await rowsRead(), loads()]).toEqual([1, ['in/7.csv']]);
  put({ 'in/1.csv': 'id,ts,v\n3,2025-03-05,3\n' });
  expect([await rowsRead(), loads()]).toEqual([1, ['in/1.csv']]);
  expect([await rowsRead(), await values(), loads()]).toEqual([0, [7, 2, 3], []]);
});

test('commands that find the same new file at once load it once', async () => {
  const { store, dir } = await openRepo({ 'd.yaml': DEFINITIONS });
  const folder = new Folder(dir, seeded(3));
  for (const kind of ['day', 'day']) {
    folder.change(kind);
    await Promise.all([1, 2].map(() => folder.check(store, kind)));
  }
});

test.each([
  ['comes', { 'in/2.csv': 'id,ts,v\n1,2025-03-02,2\n' }],
  ['changes', { 'in/1.csv': 'id,ts,v\n1,2025-03-01,2\n' }],
])('a retrieval asks for a rerun if a file %s and another command loads it meanwhile', async (_, change) => {
  const { store, put, values } = await openGrowing('in');
  put({ 'in/1.csv': 'id,ts,v\n1,2025-03-01,1\n' });
  const retrieve = vi.spyOn(retrieval, 'retrieve');
  onTestFinished(() => retrieve.mockRestore());
  retrieve.mockImplementationOnce(async (...given) => {
    put(change);
    await store.materialize();
    return retrieval.retrieve(...given);
  });
  await expect(values()).rejects.toThrow(/another command loaded a change to the source of t .* Run the command again/);
  expect(await values()).toEqual([2, null, null]);
});

test("a folder's new file is read in the formats of all its files, and may change them", async () => {
  const { put, values, loads } = await openGrowing('in');
  put({ 'in/1.csv': 'id,ts,v\n1,13/02/2025,1.250\n' });
  expect([await values(), loads()]).toEqual([[1.25, null, null], ['in/1.csv']]);
  // Alone, this file would not show whether the day or the month comes first.
  put({ 'in/2.csv': 'id,ts,v\n1,01/03/2025,2.500\n2,01/03/2025,3.500\n' });
  expect([await values(), loads()]).toEqual([[2.5, 3.5, null], ['in/2.csv']]);
  put({ 'in/3.csv': 'id,ts,v\n3,01/03/2025,"7,5"\n' });
  expect(await values()).toEqual([2500, 3500, 7.5]);
  put({ 'in/4.csv': 'id,ts,v\n3,03/14/2025,1\n' });
  await expect(values()).rejects.toThrow(/in.1.csv:2 .*has the day first, but .* at in.4.csv:2/);
});

test("each of a glob's files has its own formats, and a new one's decimal comma puts the others in doubt", async () => {
  const { put, values } = await openGrowing('in/*');
  put({ 'in/1.csv': 'id,ts,v\n1,13/02/2025,1.250\n', 'in/2.csv': 'id,ts,v\n2,02/14/2025,2\n' });
  expect(await values()).toEqual([1.25, 2, null]);
  put({ 'in/3.csv': 'id,ts,v\n3,2025-03-01,"7,5"\n' });
  await expect(values()).rejects.toThrow(/in.1.csv:2 .*"1.250" could be 1.250 or 1250/);
});

test.each(['in', 'in/*'])('a feature that some files of %s lack is null in those, unless all lack it', async (file) => {
  const { put, values, warnings } = await openGrowing(file, '{ v: float64, w: string }');
  put({ 'in/1.csv': 'id,ts,v\n1,2025-03-01,1\n', 'in/0.csv': 'id,ts,v,w\n' });
  await expect(values()).rejects.toThrow(/in.1.csv has no column "w"/);
  put({ 'in/2.csv': 'id,ts,v,w\n2,2025-03-01,2,b\n' });
  expect(await values('w')).toEqual([null, 'b', null]);
  put({ 'in/3.csv': 'id,ts,w\n3,2025-03-01,c\n1,2025-03-01,a\n', 'in/4.csv': '' });
  expect([await values('v'), await values('w')]).toEqual([
    [null, 2, null],
    ['a', 'b', 'c'],
  ]);
  expect(warnings).toEqual([
    'in/1.csv has no column "w", so it is null in those rows.',
    'in/3.csv has no column "v", so it is null in those rows.',
  ]);
  put({ 'in/5.csv': 'id,v,w\n3,3,c\n' });
  await expect(values()).rejects.toThrow(/in.5.csv has no column "ts"/);
});

test('a load that leaves many parts merges them, and the last file still wins every tie', async () => {
  const { put, values } = await openGrowing('in');
  // Each Arrow file takes an insert of its own.
  const file = (n: number) =>
    tableToIPC(tableFromArrays({ id: Int32Array.of(1 + (n % 3)), ts: ['2025-03-01'], v: Int32Array.of(n) }), 'file');
  put(Object.fromEntries(Array.from({ length: 24 }, (_, n) => [`in/${n}.arrow`, Buffer.from(file(n))])));
  expect(await values()).toEqual([21, 22, 23]);
});

test.skipIf(process.env.HINDCAST_TEST_STORE)(
  'the command after a large load merges its parts, and loses no row',
  async () => {
    const { dir, put, values } = await openGrowing('in');
    // Each Arrow file becomes a part, and this keeps the parts as unmerged as large ones are.
    const spy = vi.spyOn(copyTables, 'stageIncoming');
    spy.mockImplementation((workspace, view) => copyTables.stageUnion(workspace, view, []));
    onTestFinished(() => spy.mockRestore());
    const file = (n: number) => {
      const ts = [`2025-02-${10 + n}`];
      return tableToIPC(tableFromArrays({ id: Int32Array.of(1 + (n % 3)), ts, v: Int32Array.of(n) }), 'file');
    };
    put(Object.fromEntries(Array.from({ length: 9 }, (_, n) => [`in/${n}.arrow`, Buffer.from(file(n))])));
    const engine = await openScratchEngine(dir);
    const rowsOfParts = async () => {
      const parts = "SELECT toInt32(rows) AS n FROM system.parts WHERE active AND table LIKE 'offline_%' ORDER BY n";
      return (await engine.query(new Sql(parts))).map(({ n }) => n);
    };
    expect([await values(), await rowsOfParts()]).toEqual([[6, 7, 8], Array(9).fill(1)]);
    expect([await values(), await rowsOfParts()]).toEqual([
      [6, 7, 8],
      [4, 5],
    ]);
  },
);
