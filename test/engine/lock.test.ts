import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { start } from '../support/cli.js';
import { type Front, startFront } from '../support/front.js';
import { definitions, hour, openOwned, shorthand, TABLE } from '../support/owned.js';
import { makeRepo } from '../support/repo.js';
import { ask } from '../support/test-store.js';

let front: Front;
beforeAll(async () => {
  front = await startFront();
});
afterAll(() => front.stop());

const configOf = (project: string) => ({ 'feature_store.yaml': stringify({ project, store: front.store }) });
const typed = (v: string) => ({ tables: { t: { ...TABLE, features: { v } } } });

test('applies that start together take turns', async () => {
  const names = ['a', 'b', 'c', 'd'];
  const stores = await Promise.all(
    names.map((name) =>
      FeatureStore.open(makeRepo({ ...configOf('turns'), ...definitions({ tables: { [name]: TABLE } }) })),
    ),
  );
  onTestFinished(async () => void (await Promise.all(stores.map((store) => store.close()))));
  const revisions = (await Promise.all(stores.map((store) => store.apply()))).map(({ revision }) => revision);
  expect(revisions.toSorted()).toEqual([1, 2, 3, 4]);
  const last = names[revisions.indexOf(4)];
  const tables =
    "SELECT name FROM system.tables WHERE database = 'hindcast_turns' AND name LIKE '%line%' ORDER BY name";
  expect(await ask(front.store, tables)).toEqual([`offline_${last}`, `online_${last}`]);
});

test('a waiter is told who holds the lock, and takes it when that process dies', async () => {
  const { dir, store, define, write, offline, infos } = await openOwned(typed('int32'), configOf('dies'));
  await write('t', { id: 'a', ts: hour(1), v: 1 });
  define(typed('int64'));
  await front.inject({ match: 'CREATE TABLE.*next_online', kind: 'slow', ms: 600_000 });
  const holder = start(dir, 'apply');
  const prepared = "SELECT name FROM system.tables WHERE name = 'next_offline_t'";
  await vi.waitFor(async () => expect(await ask(front.store, prepared)).toHaveLength(1), 60_000);
  const waiter = store.apply();
  await vi.waitFor(() => expect(infos.join()).toMatch(`pid ${holder.child.pid} on`), 60_000);
  expect(await offline('t', ['a'])).toEqual([{ v: 1 }]);
  holder.child.kill('SIGKILL');
  expect(await waiter).toMatchObject({ revision: 2 });
  expect(await offline('t', ['a'])).toEqual([{ v: 1n }]);
});

test('the claim of a silent process on another machine counts until it lapses', async () => {
  const { store, infos } = await openOwned(typed('int32'), configOf('silent'));
  const claim = JSON.stringify({
    id: '0',
    lock: 'the project',
    shared: false,
    mark: '0000000000_1_1',
    holder: 'far away',
  });
  await ask(front.store, `INSERT INTO hindcast_silent.locks SELECT now64(6), '${claim}', false`);
  const waiter = store.apply();
  await vi.waitFor(() => expect(infos.join()).toContain('far away'), 20_000);
  await ask(
    front.store,
    `INSERT INTO hindcast_silent.locks SELECT at - INTERVAL 31 SECOND, claim, ended FROM hindcast_silent.locks WHERE claim = '${claim}'`,
  );
  await ask(front.store, `ALTER TABLE hindcast_silent.locks DELETE WHERE claim = '${claim}' AND at > now() - 30`);
  expect(await waiter).toMatchObject({ revision: 1 });
});

test('no write that is acknowledged during a migration is lost', async () => {
  const { dir, store, define, offline } = await openOwned(typed('int32'), configOf('busy'));
  const writer = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  onTestFinished(() => writer.close());
  await front.inject({ match: 'INSERT INTO.*next_offline', kind: 'slow', ms: 700 });
  const acknowledged: string[] = [];
  let applied = false;
  const writing = async (name: string) => {
    for (let count = 0, last = false; !last; count++) {
      last = applied;
      await shorthand(writer)
        .write('t', { id: `${name}${count}`, ts: hour(1), v: 1 })
        .then(
          () => acknowledged.push(`${name}${count}`),
          (error) => expect(error.message).toContain('send them again'),
        );
    }
  };
  const writers = Promise.all(['a', 'b'].map(writing));
  await vi.waitFor(() => expect(acknowledged).not.toEqual([]), 60_000);
  define(typed('int64'));
  await store.apply().finally(() => {
    applied = true;
  });
  await writers;
  expect(await offline('t', acknowledged)).toEqual(acknowledged.map(() => ({ v: 1n })));
});

test('a reader finishes an apply that was cut off after its commit', async () => {
  const { store, define, write, offline } = await openOwned(typed('int32'), configOf('cut'));
  await write('t', { id: 'a', ts: hour(1), v: 1 });
  define(typed('int64'));
  await front.inject({ match: '^EXCHANGE', kind: 'drop-after' });
  await expect(store.apply()).rejects.toThrow();
  expect(await offline('t', ['a'])).toEqual([{ v: 1n }]);
  expect(await store.apply()).toEqual({ revision: 2, changes: [] });
});
