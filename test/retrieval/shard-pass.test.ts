import { afterAll, expect, test } from 'vitest';
import { FRONT_CLUSTER } from '../support/front/protocol.js';
import { startFront } from '../support/front.js';
import { underPlan } from '../support/plans.js';
import { openRepo } from '../support/repo.js';
import { drawScenario, expectedFeatures, featuresOf, scenarioFiles } from '../support/scenario.js';
import { freshProject } from '../support/server.js';

const front = await startFront();
afterAll(() => front.stop());

test.each([1, 2])('joins on the shards agree with brute force (seed %i)', async (seed) => {
  const scenario = drawScenario(seed, ['file']);
  const { config } = freshProject({ ...front.store, cluster: FRONT_CLUSTER });
  const { store, path } = await openRepo({ ...scenarioFiles(scenario), 'feature_store.yaml': config });
  const asKnown = seed % 2 === 0;
  await front.inject();
  const rows = await underPlan({ sliceRows: 40 }, () =>
    store.getHistorical({ service: 'all', entities: path('labels.jsonl'), asKnown }).toArray(),
  );
  expect(featuresOf(rows)).toEqual(expectedFeatures(scenario, asKnown));
  const onShards = (await front.inject()).filter(({ text }) => text.includes(`cluster('${FRONT_CLUSTER}', view(`));
  expect(onShards.length).toBeGreaterThan(1);
});
