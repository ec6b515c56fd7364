// A user's program, written against the oldest release. It is copied into a repo, and prints what the library returns.
import * as hindcast from 'hindcast';

const { DefinitionsError, FeatureStore, FittedPipeline, HindcastError } = hindcast;
const features = ['typed:*', 'plans:*', 'payments:*'];
const at = process.argv[2];
const store = await FeatureStore.open('.');
const pipeline = await FittedPipeline.load('model/fitted.json');
const failure = (error) => ({
  ours: error instanceof HindcastError,
  yaml: error instanceof DefinitionsError,
  kind: error.kind,
});
const membersOf = (object) => Object.fromEntries(Object.getOwnPropertyNames(object).map((name) => [name, true]));

const answers = {
  exports: Object.fromEntries(
    Object.entries(hindcast).map(([name, value]) => [
      name,
      { ...membersOf(value), prototype: membersOf(value.prototype ?? {}) },
    ]),
  ),
  rowSet: membersOf(store.getHistorical({ features, at })),
  historical: await store.getHistorical({ features, entities: 'data/labels.csv' }).toArray(),
  everyKey: await store.getHistorical({ features: ['user_stats:*', 'user_profile:*', 'orders:*'], at }).toArray(),
  online: await store.getOnline({ features, entities: 'users.csv', at }).toArray(),
  onlineFeatures: await store.getOnlineFeatures({ features, entities: [{ user_id: 1 }, { user_id: 50 }] }),
  scored: await store
    .score({
      service: 'churn_model@1',
      entities: 'data/labels.csv',
      predict: (rows) => rows.map((row) => row.features[1]),
    })
    .toArray(),
  exported: JSON.parse(await store.exportVersion({ version: 'churn_model@1' })),
  transformed: pipeline.transform({ sessions_7d: 6, tier: 'plus', orders_30d: 2, avg_amount_30d: 31.5 }),
  slots: pipeline.slots('features'),
  failure: await store.getOnlineFeatures({ service: 'unknown', entities: [] }).catch(failure),
};
await store.close();
console.log(JSON.stringify(answers, (_, value) => (typeof value === 'bigint' ? { bigint: String(value) } : value)));
