// Usage: node library-one-key.mjs REPO KEYS READS
// Prints the median milliseconds of a warm one-key read through the library.
import { FeatureStore } from '../../../dist/index.js';

const [repo, keys, reads] = process.argv.slice(2);
const store = await FeatureStore.open(repo);
const times = [];
for (let read = 0; read < 2 * reads; read++) {
  const start = performance.now();
  await store.getOnlineFeatures({ service: 'all', entities: [{ user_id: (read * 7919) % keys }] });
  times.push(performance.now() - start);
}
await store.close();
console.log(times.slice(reads).sort((a, b) => a - b)[reads >> 1]);
