import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { FeatureStore } from '../../src/index.js';
import { ROOT, succeed } from '../support/cli.js';
import { lines, put } from '../support/repo.js';
import { clientOf, onBothStores, testRedis } from '../support/serving.js';
import { commandAnswers, httpAnswers, libraryAnswers } from './answers.js';
import { END, FIT, fillStore, jsonl, ownDefinitions, PLAIN, WRITE_PAYMENTS } from './old-store.js';
import { buildRelease, commandOf, isInHistory, RELEASES, readJson } from './release.js';

// Hindcast makes two promises: a program written against a release keeps working, and what a release stored opens
// whole in every later one. An answer may gain keys, so old answers are compared with `toMatchObject`.

/** The path of each key that a JSON Schema allows, such as `tables.source.file`. */
function keysOf(schema: unknown, path = ''): string[] {
  if (typeof schema !== 'object' || schema === null) return [];
  return Object.entries(schema).flatMap(([word, inner]) =>
    word === 'properties'
      ? Object.entries(inner).flatMap(([key, value]) => [path + key, ...keysOf(value, `${path}${key}.`)])
      : keysOf(inner, path),
  );
}

/** Goes on working in an old store with the current code. The expected values follow from the rows in `old-store.ts`. */
async function keepWorking(dir: string) {
  put(dir, {
    'more.csv': lines('user_id,ts,amount,card', '1,2025-03-16,4,c'),
    // User 1 has a newer row already, and user 2 an older one.
    'more.jsonl': jsonl(
      { user_id: 1, ts: '2025-02-01', created: '2025-03-16', until: null, ...PLAIN },
      { user_id: 2, ts: '2025-03-16', created: '2025-03-16', until: null, ...PLAIN },
    ),
    'data/users.csv': lines('user_id,country,signed_up', '1,NZ,2024-01-01', '2,PE,2024-01-02'),
    'own.yaml': ownDefinitions({ features: { plan: 'string', seats: 'int64', trial: 'bool' } }),
  });
  await succeed(dir, 'write --table payments --input more.csv');
  await succeed(dir, 'write --table typed --input more.jsonl --online');
  await succeed(dir, `${FIT} --output-dir second`);

  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  onTestFinished(() => store.close());
  await store.apply();
  await expect(store.drift({ service: 'churn_model@1', served: true })).rejects.toThrow(
    'an earlier release of Hindcast fitted it',
  );
  const at = '2025-03-17T00:00:00Z';
  const { call } = clientOf((await store.serve({ port: 0 })).url);
  const df = { user_id: [2], plan: ['team'], seats: [5], trial: [true] };
  expect((await call('/push', { push_source_name: 'plans', df, to: 'online_and_offline' })).status).toBe(200);
  expect((await call('/materialize-incremental', { end_ts: at })).status).toBe(200);

  const features = ['typed:one_int32', 'plans:*', 'payments:*', 'user_profile:country'];
  const expected = [
    { one_int32: -2147483648, plan: 'team', seats: 12n, trial: null, paid: 7.75, cards: 3n, country: 'NZ' },
    { one_int32: 7, plan: 'team', seats: 5n, trial: true, paid: 8, cards: 1n, country: 'PE' },
  ];
  const entities = [1, 2].map((user_id) => ({ user_id, event_timestamp: at }));
  expect(await store.getHistorical({ features, entities }).toArray()).toMatchObject(expected);
  expect(
    await store.getOnline({ features, entities: [...entities, { user_id: 50, event_timestamp: at }], at }).toArray(),
  ).toMatchObject([...expected, { plan: 'pushed', seats: 3n }]);
  expect((await store.versions()).map(({ name }) => name).sort()).toEqual(['churn_model@1', 'churn_model@2']);
  await store.teardown();
  await expect(store.status()).rejects.toThrow('nothing has been applied');
}

for (const commit of RELEASES) {
  const present = isInHistory(commit);
  // Not through the console, which Vitest may hide.
  if (!present) process.stdout.write(`Release ${commit} is not in the git history here, so its tests are SKIPPED.\n`);

  describe.skipIf(!present)(`release ${commit}`, () => {
    let release: string;
    beforeAll(async () => {
      release = await buildRelease(commit);
    });

    test('its commands and flags all still exist', async () => {
      const help = async (...args: string[]) =>
        (await succeed(release, [...args, '--help'], { command: commandOf(release) })).stdout;
      const flagsIn = (text: string) => [...text.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => flag);
      const overview = await help();
      const listed = overview.split(/^Commands:$/m)[1]!.split('\n\n')[0]!;
      const names = [...listed.matchAll(/^ {2}([a-z-]+)/gm)].map(([, name]) => name!).filter((name) => name !== 'help');
      expect(names).toContain('get-historical');
      const program = createProgram();
      expect(flagsIn(program.helpInformation())).toEqual(expect.arrayContaining(flagsIn(overview)));
      for (const name of names) {
        const current = program.commands.find((command) => command.name() === name)?.helpInformation() ?? '';
        expect(flagsIn(current), name).toEqual(expect.arrayContaining(flagsIn(await help(name))));
      }
    });

    test('its YAML keys are all still allowed', () => {
      const keysIn = (root: string, file: string) => keysOf(readJson(root, `schema/${file}`));
      for (const file of readdirSync(join(release, 'schema'))) {
        const [before, now] = [keysIn(release, file), new Set(keysIn(ROOT, file))];
        expect(before).not.toEqual([]);
        expect(before.filter((key) => !now.has(key))).toEqual([]);
      }
    });

    onBothStores((kind) => {
      test('a store that it filled gives the same answers, and takes further changes', {
        timeout: 600_000,
      }, async () => {
        const dir = await fillStore(release, kind === 'redis' ? (await testRedis()).url : undefined);
        // The release answers first, before the current code has had a chance to migrate the store.
        const commands = await commandAnswers(release, dir);
        const http = await httpAnswers(release, dir);
        const library = await libraryAnswers(release, dir);
        expect(library.online[0]).toMatchObject({ one_int64: { bigint: '9223372036854775807' }, paid: 3.75 });
        // The version of a format is the one value that a later release may change.
        delete library.exported.format_version;

        expect(await commandAnswers(ROOT, dir)).toMatchObject(commands);
        expect(await httpAnswers(ROOT, dir)).toMatchObject(http);
        expect(await libraryAnswers(ROOT, dir)).toMatchObject(library);

        // None of these brings anything new. In particular, a batch that the release wrote must not count twice.
        for (const args of ['apply', WRITE_PAYMENTS, `materialize --end ${END}`]) await succeed(dir, args);
        expect(await libraryAnswers(ROOT, dir)).toMatchObject(library);

        await keepWorking(dir);
      });
    });
  });
}
