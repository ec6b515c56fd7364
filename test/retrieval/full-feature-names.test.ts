import { expect, onTestFinished, test } from 'vitest';
import { hour, openOwned, TABLE } from '../support/owned.js';

test('a service with full_feature_names reads two features of one name on every path', async () => {
  const { store, write } = await openOwned({
    tables: { t: TABLE, u: { ...TABLE, features: { v: 'int32', w: 'int32' } } },
    feature_services: {
      s: {
        full_feature_names: true,
        lookups: [{ from: 't' }, { from: 'u', rename: { w: 'mine' }, defaults: { u__v: 0 } }],
        derived: { gap: { type: 'int32', sql: 'u__v - t__v' } },
        pipeline: 'p',
      },
    },
    pipelines: { p: { stages: [{ vector_assembler: { inputs: ['t__v', 'u__v', 'gap'], output: 'f' } }] } },
  });
  await write('t', { id: 'a', ts: hour(1), v: 1 });
  await write('u', { id: 'a', ts: hour(1), v: 5, w: 9 }, { id: 'a', ts: hour(8), v: 5, w: 9 });
  await store.materialize();
  const entities = [{ id: 'a', event_timestamp: hour(2) }];
  await store.fit({ service: 's', entities });
  const features = { t__v: 1, u__v: 5, mine: 9, gap: 4, f: [1, 5, 4] };
  for (const selection of [{ service: 's' }, { service: 's@1' }, { service: 's', fullFeatureNames: true }]) {
    expect(await store.getHistorical({ ...selection, entities }).toArray()).toEqual([{ ...entities[0], ...features }]);
    expect(await store.getOnline({ ...selection, entities: [{ id: 'a' }] }).toArray()).toEqual([
      { id: 'a', ...features },
    ]);
  }
  expect(await store.score({ service: 's', entities }).toArray()).toMatchObject([features]);
  expect((await store.verify({ service: 's' })).ok).toBe(true);
  const audited = (u__v: number) => store.audit({ service: 's', entities: [{ ...entities[0], t__v: 1, u__v }] });
  expect([(await audited(5)).ok, (await audited(1)).ok]).toEqual([true, false]);

  const server = await store.serve({ port: 0 });
  onTestFinished(() => server.close());
  const body = JSON.stringify({ feature_service: 's', entities: { id: ['a'] } });
  const response = await fetch(`${server.url}/get-online-features`, { method: 'POST', body });
  expect(await response.json()).toMatchObject({
    metadata: { feature_names: ['id', ...Object.keys(features)] },
    results: ['a', ...Object.values(features)].map((value) => ({ values: [value] })),
  });
});
