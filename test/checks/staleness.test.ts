import { expect, test } from 'vitest';
import { verificationText } from '../../src/cli/text/verification-text.js';
import { hour, openOwned } from '../support/owned.js';

test('verify says how old the served aggregations are, and for how many keys that matters', async () => {
  const aggregations = { n: { function: 'count', window: '6h' } };
  const { store, write } = await openOwned({ events: { e: { entities: ['thing'], timestamp: 'ts', aggregations } } });
  const events = [
    ['unchanged', 8],
    ['left the window', 4],
    ['gained an event', 8],
    ['gained an event', 10],
    ['new', 11],
  ] as const;
  await write('e', ...events.map(([id, time]) => ({ id, ts: hour(time) })));
  await store.materialize({ end: hour(9) });
  const stale = await store.verify({ features: ['e:n'], at: hour(12) });
  expect(stale).toMatchObject({ ok: true, lookups: [{ stale: { seconds: 3 * 3600, keys: 3, ofKeys: 4 } }] });
  expect(verificationText(stale)).toContain('e is served as it was 3h ago: 3 of 4 keys would have other values now.');
  expect(verificationText(stale)).not.toContain('values agree.');
  await store.materialize({ end: hour(12) });
  const current = await store.verify({ features: ['e:n'], at: hour(12) });
  expect(current.lookups[0]?.stale).toBeUndefined();
  expect(verificationText(current)).toContain('Online and historical values agree.');
});
