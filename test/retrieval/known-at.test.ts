import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hour, openOwned, TABLE } from '../support/owned.js';

const entities = [{ id: 'a', event_timestamp: hour(10) }];
const features = ['t:v'];

async function openRestated() {
  const repo = await openOwned({
    tables: { t: { ...TABLE, created_timestamp: 'c' }, plain: TABLE },
    feature_services: { s: { lookups: [{ from: 't' }] } },
  });
  await repo.write(
    't',
    { id: 'a', ts: hour(9), c: hour(11), v: 1 },
    { id: 'a', ts: hour(9), c: hour(15), v: 2 },
    { id: 'late', ts: hour(9), c: hour(15), v: 3 },
  );
  return repo;
}

test('every operation that reads history leaves out what was created after knownAt', async () => {
  const { store, path } = await openRestated();
  const knownAt = hour(11);
  expect(await store.getHistorical({ features, at: hour(10), knownAt }).toArray()).toMatchObject([{ id: 'a', v: 1 }]);
  expect((await store.explain({ features, key: { id: 'a' }, at: hour(10), knownAt })).values).toEqual({ v: 1 });
  const trained = entities.map((row) => ({ ...row, v: 1 }));
  expect((await store.audit({ features, entities: trained, knownAt })).ok).toBe(true);
  expect((await store.audit({ features, entities: trained })).ok).toBe(false);
  const { files } = await store.fit({ service: 's', entities, knownAt, outputDir: path('out') });
  expect(JSON.parse(readFileSync(path('out/fitted.json'), 'utf8')).known_at).toBe(knownAt);
  expect(await store.score({ service: 's', entities: files!.train }).toArray()).toMatchObject([{ v: 1 }]);
  expect(await store.score({ service: 's', entities, knownAt }).toArray()).toMatchObject([{ v: 1 }]);
  expect(await store.score({ service: 's', entities }).toArray()).toMatchObject([{ v: 2 }]);
});

test('a warning names the flag that hid every row, or that could hide none', async () => {
  const { store, warnings } = await openRestated();
  const warningOf = async (options: object) => {
    await store.getHistorical({ features, entities, ...options }).toArray();
    return warnings.splice(0)[0];
  };
  expect(await warningOf({ asKnown: true })).toContain('so --as-known hides it');
  expect(await warningOf({ knownAt: hour(10) })).toContain('was created after --known-at');
  expect(await warningOf({ asKnown: true, knownAt: hour(10) })).toContain('was created after --known-at');
  expect(await warningOf({ asKnown: true, entities: [{ id: 'a', event_timestamp: hour(8) }] })).toContain('all later');
  expect(await warningOf({ features: ['plain:v'], knownAt: hour(10) })).toContain('plain has no "created_timestamp"');
  await expect(warningOf({ knownAt: 'noon' })).rejects.toThrow('--known-at');
});
