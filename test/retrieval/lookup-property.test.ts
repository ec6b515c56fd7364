import { expect, test } from 'vitest';
import { isoTime } from '../support/oracle.js';
import { PLANS, underPlan } from '../support/plans.js';
import { seeded } from '../support/random.js';
import { openRepo } from '../support/repo.js';
import {
  drawRow,
  drawScenario,
  expectedFeatures,
  featuresOf,
  type Scenario,
  type SourceKind,
  scenarioFiles,
  writeOwned,
} from '../support/scenario.js';

const SOURCES: SourceKind[] = ['file', 'query', 'owned'];

const seeds = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

async function openScenario(scenario: Scenario) {
  const repo = await openRepo(scenarioFiles(scenario));
  await writeOwned(scenario, repo.store, repo.path);
  const retrieve = async (asKnown = false) =>
    featuresOf(
      await repo.store.getHistorical({ service: 'all', entities: repo.path('labels.jsonl'), asKnown }).toArray(),
    );
  return { ...repo, retrieve };
}

/** The scenario with every entity row at one time. */
const atTime = (scenario: Scenario, at: bigint) => ({
  ...scenario,
  labels: scenario.labels.map((label) => ({ ...label, at, seen: at })),
});

test.each(seeds(6))('retrieval agrees with brute force, as-known or not, under every plan (seed %i)', async (seed) => {
  const scenario = drawScenario(seed, SOURCES);
  const { retrieve } = await openScenario(scenario);
  for (const asKnown of [false, true]) {
    const expected = expectedFeatures(scenario, asKnown);
    // The forced plans are slow, so even seeds run them as-known and odd seeds run them without.
    for (const plan of asKnown === (seed % 2 === 0) ? PLANS : PLANS.slice(0, 1)) {
      expect(await underPlan(plan, () => retrieve(asKnown)), plan).toEqual(expected);
    }
  }
});

test.each(seeds(4))('online gives what training would at the same time (seed %i)', async (seed) => {
  const drawn = drawScenario(100 + seed, SOURCES);
  const { store, path } = await openScenario(drawn);
  for (const seconds of [20n, 41n]) {
    const at = drawn.origin + seconds * 1_000_000n;
    await store.materialize({ end: isoTime(at) });
    const rows = await store.getOnline({ service: 'all', entities: path('labels.jsonl'), at: isoTime(at) }).toArray();
    expect(featuresOf(rows)).toEqual(expectedFeatures(atTime(drawn, at)));
  }
});

test.each(seeds(4))('rows later than T change nothing at T (seed %i)', async (seed) => {
  const asKnown = seed % 2 === 0;
  const drawn = drawScenario(200 + seed, ['file']);
  const at = drawn.origin + 30_000_000n;
  const scenario = atTime(drawn, at);
  const { retrieve, put } = await openScenario(scenario);
  const before = await retrieve(asKnown);
  const random = seeded(seed);
  const tables = scenario.tables.map((table) => {
    const later = Array.from({ length: 400 }, () => drawRow(random, table, drawn.origin)).filter(
      (row) => row.time! > at || (asKnown && row.created! > at),
    );
    return { ...table, batches: later.length > 0 ? [...table.batches, later] : table.batches };
  });
  put(scenarioFiles({ ...scenario, tables }));
  expect(await retrieve(asKnown)).toEqual(before);
  expect(before).toEqual(expectedFeatures(scenario, asKnown));
});

// These seeds draw tables with created times.
test.each([1, 3])('knownAt gives what the rows created by then would give (seed %i)', async (seed) => {
  const scenario = drawScenario(300 + seed, SOURCES);
  const { store, path } = await openScenario(scenario);
  const moment = scenario.origin + 30_000_000n;
  const tables = scenario.tables.map((table) => ({
    ...table,
    batches: table.batches.map((rows) => rows.filter(({ created }) => created === undefined || created <= moment)),
  }));
  expect(expectedFeatures({ ...scenario, tables })).not.toEqual(expectedFeatures(scenario));
  for (const asKnown of [false, true]) {
    const request = { service: 'all', entities: path('labels.jsonl'), asKnown, knownAt: isoTime(moment) };
    const rows = await underPlan(PLANS[asKnown ? 0 : seed % PLANS.length]!, () =>
      store.getHistorical(request).toArray(),
    );
    expect(featuresOf(rows)).toEqual(expectedFeatures({ ...scenario, tables }, asKnown));
  }
});
