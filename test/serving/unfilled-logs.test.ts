import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { openProject } from '../../src/engine/open-project.js';
import type { FeatureStore } from '../../src/index.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { sql } from '../../src/sql/sql.js';
import { definitions, hour, LOG, shorthand } from '../support/owned.js';
import { onBothStores, openOnline } from '../support/serving.js';

const EVENT = { id: 'a', ts: hour(5), ref: 'r', x: 2 };
const UNKNOWN = ['null NOT_FOUND', 'null NOT_FOUND'];

/** A feature's value and status for a key with events and a key without. The bulk path must give the same values. */
async function served(store: FeatureStore, feature: string) {
  const request = { features: [`e:${feature}`], entities: [{ id: 'a' }, { id: 'unseen' }] };
  const { values, statuses } = (await store.getOnlineFeatures(request)).columns.at(-1)!;
  expect((await store.getOnline(request).toArray()).map((row) => row[feature])).toEqual(values);
  return values.map((value, row) => `${value} ${statuses[row]}`);
}

async function emptyOnlineTable(dir: string) {
  const releases: (() => Promise<void>)[] = [];
  const { engine } = await openProject({ dir, reporter: defaultReporter, onClose: (close) => releases.push(close) });
  await engine.execute(sql`TRUNCATE TABLE hindcast_p.online_e`);
  for (const release of releases) await release();
}

onBothStores((kind) => {
  test('an aggregation is NOT_FOUND until a materialize has computed it, and again once its rows are lost', async () => {
    const { store, put, dir, redis, warnings } = await openOnline(kind, definitions({ events: { e: LOG } }));
    await shorthand(store).write('e', EVENT);
    expect(await served(store, 'n')).toEqual(UNKNOWN);
    expect(warnings.join()).toContain('e has never been materialized');
    await store.materialize();
    expect(await served(store, 'n')).toEqual(['1 PRESENT', '0 PRESENT']);

    const added = { function: 'count', window: 'all', where: 'x > 1' };
    const peak = { function: 'max', column: 'x', window: 'all' };
    put(definitions({ events: { e: { ...LOG, aggregations: { ...LOG.aggregations, big: added, peak } } } }));
    await store.apply();
    expect(await served(store, 'big')).toEqual(UNKNOWN);
    expect(await served(store, 'peak')).toEqual(UNKNOWN);
    put(definitions({ events: { e: { ...LOG, aggregations: { count: LOG.aggregations.n, large: added } } } }));
    await store.apply();
    expect(await served(store, 'count')).toEqual(['1 PRESENT', '0 PRESENT']);
    expect(await served(store, 'large')).toEqual(UNKNOWN);
    await store.materialize();
    expect(await served(store, 'large')).toEqual(['1 PRESENT', '0 PRESENT']);

    if (kind === 'redis') {
      const client = new Redis(redis.url);
      await client.flushall().finally(() => client.disconnect());
      expect(await served(store, 'count')).toEqual(UNKNOWN);
    } else {
      await emptyOnlineTable(dir);
    }
    await store.apply();
    expect(await served(store, 'count')).toEqual(UNKNOWN);
    expect(warnings.at(-1)).toContain('e has lost its online rows');
    await store.materialize();
    expect(await served(store, 'count')).toEqual(['1 PRESENT', '0 PRESENT']);
  });

  test('a materialized log with no events counts 0', async () => {
    const { store } = await openOnline(kind, definitions({ events: { e: LOG } }));
    await store.materialize();
    expect(await served(store, 'n')).toEqual(['0 PRESENT', '0 PRESENT']);
  });
});
