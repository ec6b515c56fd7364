import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { expect, test, vi } from 'vitest';
import { FeatureStore } from '../../src/index.js';
import { ROOT, run, start } from '../support/cli.js';
import { definitions, hour, LOG, shorthand, TABLE } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { type Files, lines, makeRepo, put, tempDir } from '../support/repo.js';

// HINDCAST_CRASH_POINTS=all kills each command during and after every statement, instead of at a few seeded ones.

const HOOK = { NODE_OPTIONS: `--import=${pathToFileURL(join(ROOT, 'test/support/kill-hook.mjs'))}` };
const EMBEDDED = { 'feature_store.yaml': 'project: p\nstore: { path: .hindcast }\n' };
const POINTS = 2;

type Kit = ReturnType<typeof shorthand> & { store: FeatureStore; dir: string };

async function using<T>(dir: string, work: (kit: Kit) => Promise<T>) {
  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  try {
    return await work({ ...shorthand(store), store, dir });
  } finally {
    await store.close();
  }
}

interface Scenario {
  files: Files;
  prepare(kit: Kit): Promise<unknown>;
  command: string;
  /** What a reader sees. Each item must be as it was before the command, or as it is after. */
  observe(kit: Kit): Promise<unknown[]>;
  before: unknown[];
  after: unknown[];
}

const rows = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join('\n');
const events = (count: number) =>
  `id,ts,ref,x\n${rows(count, (index) => `${index % 2 ? 'a' : 'z'},${hour(2)},r${index},1`)}\n`;
const counts = (a: number, z: number) => [[a, z].map((n) => ({ n: BigInt(n), total: n ? BigInt(n) : null }))];

function writing(count: number, mode: string): Scenario {
  return {
    files: { ...definitions({ events: { e: LOG } }), 'rows.csv': events(count) },
    prepare: ({ write }) => write('e', { id: 'a', ts: hour(1), ref: null, x: 1 }),
    command: `write --table e --input rows.csv --mode ${mode}`,
    observe: async ({ offline }) => [await offline('e', ['a', 'z'])],
    before: counts(1, 0),
    after: counts(count / 2 + (mode === 'merge' ? 1 : 0), count / 2),
  };
}

const SCENARIOS: Record<string, Scenario> = {
  'a small write': writing(1000, 'merge'),
  'a large write': writing(260_000, 'merge'),
  'an overwrite': writing(1000, 'overwrite'),
  apply: {
    files: definitions({ tables: { t: TABLE, grows: TABLE, old: TABLE, gone: TABLE } }),
    async prepare({ store, write, dir }) {
      for (const name of ['t', 'grows', 'old']) await write(name, { id: 'a', ts: hour(1), v: 1 });
      await store.materialize();
      const t = { ...TABLE, features: { w: { type: 'int64', renamed_from: 'v' } } };
      const grows = { ...TABLE, features: { v: 'int32', more: 'bool' } };
      put(dir, definitions({ tables: { t, grows, moved: { ...TABLE, renamed_from: 'old' }, old: TABLE } }));
    },
    command: 'apply',
    async observe({ store, offline, online }) {
      const seen: Record<string, unknown> = {};
      for (const { name } of (await store.definitions()).views) {
        const [row] = await offline(name, ['a']);
        expect(await online(name, ['a'])).toEqual([row]);
        seen[name] = row;
      }
      return [seen];
    },
    before: [{ t: { v: 1 }, grows: { v: 1 }, old: { v: 1 }, gone: { v: null } }],
    after: [{ t: { w: 1n }, grows: { v: 1, more: null }, moved: { v: 1 }, old: { v: null } }],
  },
  materialize: {
    files: definitions({ tables: { t: TABLE }, events: { e: LOG } }),
    async prepare({ store, write }) {
      await write('t', { id: 'a', ts: hour(1), v: 1 });
      await write('e', { id: 'a', ts: hour(1), ref: null, x: 1 });
      await store.materialize();
      await write('t', { id: 'a', ts: hour(1), v: 2 }, { id: 'z', ts: hour(0), v: 3 });
      await write('e', { id: 'z', ts: hour(1), ref: null, x: 1 });
    },
    command: 'materialize',
    observe: async ({ online }) => [await online('t', ['a', 'z']), await online('e', ['a', 'z'])],
    before: [[{ v: 1 }, { v: null }], ...counts(1, 0)],
    after: [[{ v: 2 }, { v: 3 }], ...counts(1, 1)],
  },
  'a source refresh': {
    files: { ...definitions({ events: { e: { ...LOG, source: { file: 'e*.csv' } } } }), 'e1.csv': events(2) },
    async prepare({ store, dir }) {
      await store.materialize();
      put(dir, { 'e1.csv': events(2000), 'e2.csv': events(200) });
    },
    command: 'materialize',
    observe: async ({ online, offline }) => [await online('e', ['a', 'z']), await offline('e', ['a', 'z'])],
    before: [...counts(1, 1), ...counts(1100, 1100)],
    after: [...counts(1100, 1100), ...counts(1100, 1100)],
  },
  fit: {
    files: {
      ...definitions({
        feature_services: { s: { inputs: { x: 'float64' }, pipeline: 'enc' } },
        pipelines: { enc: { stages: [{ min_max_scaler: { input: 'x', output: 'y' } }] } },
      }),
      'l.csv': lines('x', '0', '8'),
    },
    prepare: ({ store }) => store.fit({ service: 's', entities: [{ x: 0 }, { x: 4 }] }),
    command: 'fit --service s --entities l.csv',
    observe: ({ store }) =>
      Promise.all(['s@1', 's'].map((service) => store.score({ service, entities: [{ x: 2 }] }).toArray())),
    before: [[{ x: 2, y: 0.5 }], [{ x: 2, y: 0.5 }]],
    after: [[{ x: 2, y: 0.5 }], [{ x: 2, y: 0.25 }]],
  },
};

/** A table whose drop was cut short is in metadata_dropped, and ClickHouse deletes it by itself. */
function leftovers(dir: string) {
  const files = readdirSync(join(dir, '.hindcast'), { recursive: true, encoding: 'utf8' });
  return [...new Set(files.flatMap((file) => /(?:staging_|next_)\w*\.sql$/.exec(file)?.[0] ?? []))];
}

test.each(Object.entries(SCENARIOS))(
  'SIGKILL during %s loses nothing and shows nothing half-done',
  async (name, scenario) => {
    const dir = makeRepo({ ...scenario.files, ...EMBEDDED });
    await using(dir, async (kit) => {
      await kit.store.apply();
      await scenario.prepare(kit);
    });
    const saved = join(tempDir(), 'store');
    cpSync(join(dir, '.hindcast'), saved, { recursive: true, verbatimSymlinks: true });
    const whole = await run(dir, scenario.command, { env: HOOK });
    expect(whole.code, whole.stderr).toBe(0);
    const statements = Number(/statements: (\d+)/.exec(whole.stderr)![1]);
    expect(statements).toBeGreaterThanOrEqual(POINTS);

    const random = seeded(name.length);
    const all = Array.from(
      { length: statements },
      (_, at) =>
        [
          [at, `${random.int(8)}`],
          [at, 'after'],
        ] as const,
    ).flat();
    // Pick one crash point from each part of the command, so that both early and late statements are covered.
    const few = Array.from(
      { length: POINTS },
      (_, part) => all[Math.floor(((part + random.next()) * all.length) / POINTS)]!,
    );
    for (const [at, when] of process.env.HINDCAST_CRASH_POINTS === 'all' ? all : few) {
      const point = `statement ${at} of ${statements}, ${when}`;
      rmSync(join(dir, '.hindcast'), { recursive: true });
      cpSync(saved, join(dir, '.hindcast'), { recursive: true, verbatimSymlinks: true });
      const killed = await run(dir, scenario.command, { env: { ...HOOK, KILL_AT: `${at}`, KILL_WHEN: when } });
      expect(killed.signal, point).toBe('SIGKILL');
      for (const [index, seen] of (await using(dir, scenario.observe)).entries()) {
        if (!isDeepStrictEqual(seen, scenario.before[index])) expect(seen, point).toEqual(scenario.after[index]);
      }
      const again = await run(dir, scenario.command);
      expect(again.code, `${point}: ${again.stderr}`).toBe(0);
      expect(leftovers(dir), point).toEqual([]);
      expect(await using(dir, scenario.observe), point).toEqual(scenario.after);
    }
  },
  900_000,
);

test('every line that a killed stream had acknowledged is there, and no gap', async () => {
  const dir = makeRepo({ ...definitions({ events: { e: LOG } }), ...EMBEDDED });
  await using(dir, ({ store }) => store.apply());
  const { child, output, done } = start(dir, 'write --table e --follow --batch-rows 10');
  child.stdin.write(rows(5000, (index) => JSON.stringify({ id: 'a', ts: hour(1), ref: null, x: index + 1 })));
  await vi.waitFor(() => expect(output.stderr).toContain('line 30'), 60_000);
  child.kill('SIGKILL');
  const acknowledged = BigInt(/(\d+)\n$/.exec((await done).stderr)![1]!);
  const [{ n, total }] = (await using(dir, ({ offline }) => offline('e', ['a']))) as [{ n: bigint; total: bigint }];
  expect(n).toBeGreaterThanOrEqual(acknowledged);
  expect([n % 10n, total]).toEqual([0n, (n * (n + 1n)) / 2n]);
});
