import { expect, onTestFinished, test } from 'vitest';
import { FeatureStore, type MaterializeOptions } from '../../src/index.js';
import { seeded } from '../support/random.js';
import { lines, makeRepo, put, tempDir } from '../support/repo.js';
import { configOf, onBothStores, openOnline, tableOf, testRedis, valuesOf } from '../support/serving.js';

const at = (seconds: number) => new Date(Date.UTC(2025, 2, 1) + seconds * 1000);
const read = (store: FeatureStore, ids: unknown[], feature = 't:v') =>
  valuesOf(store, { features: [feature], entities: ids.map((id) => ({ id })) }, feature.slice(2));

onBothStores((kind) => {
  test('an older row never replaces a newer one, with pushes, writes and materializations racing', async () => {
    const { store, dir } = await openOnline(kind, { 'd.yaml': tableOf() });
    const other = await FeatureStore.open(dir);
    onTestFinished(() => other.close());
    const random = seeded(1);
    const ids = [1, 2, 3, 4, 5];
    const rows = random.shuffle(ids.flatMap((id) => Array.from({ length: 40 }, (_, v) => ({ id, ts: at(v), v }))));
    await store.write({ table: 't', input: ids.map((id) => ({ id, ts: at(20), v: 20 })) });
    const writers = [0, 1, 2, 3, 4, 5, 6, 7].map(async (writer) => {
      for (const row of rows.filter((_, index) => index % 8 === writer)) {
        const own = writer % 2 ? store : other;
        await own.push({ table: 't', rows: [row], to: writer < 2 ? 'online_and_offline' : 'online' });
        const [seen] = await read(own, [row.id]);
        expect(seen).toBeGreaterThanOrEqual(row.v);
      }
    });
    await Promise.all([...writers, store.materialize(), other.materialize()]);
    await store.materialize();
    expect(await read(store, ids)).toEqual(ids.map(() => 39n));
  });

  test('among equal times the later created time wins, then the later push, then the later row', async () => {
    const { store } = await openOnline(kind, { 'd.yaml': tableOf({ created_timestamp: 'made' }) });
    const push = (...rows: [number, number][]) =>
      store.push({ table: 't', rows: rows.map(([made, v]) => ({ id: 1, ts: '1960-01-01', made: at(made), v })) });
    await push([5, 1], [5, 2], [4, 3]);
    expect(await read(store, [1])).toEqual([2n]);
    await push([4, 4]);
    expect(await read(store, [1])).toEqual([2n]);
    await push([5, 5]);
    expect(await read(store, [1])).toEqual([5n]);
  });

  test('rows that left a source leave the online store, and pushed rows stay', async () => {
    const file = (...rows: [id: number, time: number, v: number][]) =>
      lines('id,ts,v', ...rows.map(([id, time, v]) => `${id},${at(time).toISOString()},${v}`));
    const { store, put } = await openOnline(kind, {
      'd.yaml': tableOf({ source: { file: 'in' } }),
      'in/1.csv': file([1, 1, 10], [2, 1, 20], [3, 8, 30], [4, 1, 40]),
    });
    const after = async (options: MaterializeOptions) => {
      await store.materialize(options);
      return String(await read(store, [1, 2, 3, 4, 5, 6]));
    };
    await store.push({ table: 't', rows: [{ id: 6, ts: at(0), v: 61 }] });
    expect(await after({ end: at(9) })).toBe('10,20,30,40,,61');
    put({ 'in/2.csv': file([1, 5, 11], [6, 5, 60]) });
    expect(await after({ end: at(9) })).toBe('11,20,30,40,,60');
    await store.push({ table: 't', rows: [4, 5].map((id) => ({ id, ts: at(1), v: 10 * id + 1 })) });
    put({ 'in/1.csv': file([1, 1, 10], [3, 8, 30]), 'in/2.csv': file() });
    // A run that skips some of the source cannot tell what has left it.
    expect(await after({ start: at(7), end: at(9) })).toBe('11,20,30,41,51,60');
    // An earlier end must not drop the rows that lie between it and the last one.
    expect(await after({ end: at(2) })).toBe('10,,30,41,51,');
    put({ 'in/1.csv': file() });
    expect(await after({ end: at(9) })).toBe(',,,41,51,');
    expect(await after({ full: true })).toBe(',,,,,');
  });

  test('projects stay apart, and a teardown removes its own rows alone', async () => {
    const url = kind === 'redis' ? (await testRedis()).url : undefined;
    const path = tempDir();
    const stores: FeatureStore[] = [];
    for (const [v, project] of ['p', 'p2', 'p-t'].entries()) {
      const config = `${configOf(url, project)}store: { path: ${path} }\n`;
      const store = await FeatureStore.open(makeRepo({ 'feature_store.yaml': config, 'd.yaml': tableOf() }));
      onTestFinished(() => store.close());
      await store.apply();
      await store.push({ table: 't', rows: [{ id: 1, ts: at(0), v }] });
      stores.push(store);
    }
    const everywhere = () => Promise.all(stores.map((store) => read(store, [1])));
    expect(await everywhere()).toEqual([[0n], [1n], [2n]]);
    await stores[0]!.teardown();
    await expect(read(stores[0]!, [1])).rejects.toThrow('nothing has been applied');
    await stores[0]!.apply();
    expect(await everywhere()).toEqual([[null], [1n], [2n]]);
  });

  test('rows that are online alone outlast a rename, a wider type and a new feature', async () => {
    const { store, dir } = await openOnline(kind, { 'd.yaml': tableOf({ features: { v: 'float32' } }) });
    // It learns of the apply only as any other process would.
    const other = await FeatureStore.open(dir);
    onTestFinished(() => other.close());
    await other.push({ table: 't', rows: [{ id: 1, ts: at(0), v: 0.1 }] });
    put(dir, { 'd.yaml': tableOf({ features: { added: 'string', w: { type: 'float64', renamed_from: 'v' } } }) });
    await store.apply();
    await other.push({ table: 't', rows: [{ id: 2, ts: at(0), w: 0.1, added: 'x' }] });
    expect(await read(other, [1, 2], 't:w')).toEqual([Math.fround(0.1), 0.1]);
    expect(await read(store, [1, 2], 't:added')).toEqual([null, 'x']);
  });

  test('a reader whose definitions are a moment old never takes moved rows for missing ones', async () => {
    const { store, dir } = await openOnline(kind, { 'd.yaml': tableOf() });
    const other = await FeatureStore.open(dir);
    onTestFinished(() => other.close());
    await other.push({ table: 't', rows: [{ id: 1, ts: at(0), v: 1 }] });
    put(dir, { 'd.yaml': tableOf({ features: { u: 'string', v: 'int64' } }) });
    let applying = true;
    const applied = store.apply().finally(() => {
      applying = false;
    });
    while (applying) expect(await read(other, [1])).toEqual([1n]);
    await applied;
    expect(await read(other, [1])).toEqual([1n]);
  });

  test('many keys go online and come back in bulk, and a rebuild is never seen half done', async () => {
    const file = (first: number, v: number) =>
      lines('id,ts,v', ...Array.from({ length: 25_000 }, (_, index) => `${first + index},2025-03-01,${v}`));
    const { store, put } = await openOnline(kind, {
      'd.yaml': tableOf({ source: { file: 'f.csv' } }),
      'f.csv': file(0, 1),
    });
    await store.materialize();
    const entities = Array.from({ length: 25_001 }, (_, id) => ({ id }));
    const rows = await store.getOnline({ features: ['t:v'], entities }).toArray();
    expect(rows.map(({ v }) => v)).toEqual([...Array(25_000).fill(1n), null]);
    put({ 'f.csv': file(1, 2) });
    let rebuilding = true;
    const rebuilt = store.materialize({ full: true }).finally(() => {
      rebuilding = false;
    });
    while (rebuilding) expect(['1,1,1,', ',2,2,2']).toContain(String(await read(store, [0, 1, 24_999, 25_000])));
    await rebuilt;
    expect(await read(store, [0, 1, 25_000])).toEqual([null, 2n, 2n]);
    expect(await store.status()).toMatchObject([{ onlineKeys: 25_000 }]);
  });
});
