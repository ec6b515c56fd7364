import { test } from 'vitest';
import { onBothStores } from '../support/serving.js';
import { playLive } from './play.js';

// HINDCAST_LIVE_SEEDS=N runs N more cases on each store.
const more = Array.from({ length: Number(process.env.HINDCAST_LIVE_SEEDS ?? 0) }, (_, index) => 11 + index);

onBothStores((kind) => {
  test.each([kind === 'redis' ? 0 : 2, ...more])(
    'every read of a live log equals brute force and training, for seed %i',
    (seed) => playLive(kind, seed),
  );
});
