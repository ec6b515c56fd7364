import { expect, test } from 'vitest';
import { isoTime } from '../support/oracle.js';
import { PLANS, underPlan } from '../support/plans.js';
import { seeded } from '../support/random.js';
import { openRepo } from '../support/repo.js';
import {
  drawEvent,
  drawWindowScenario,
  type LogShape,
  SECOND,
  type WindowScenario,
  windowFiles,
  wrongCells,
} from '../support/window-scenario.js';

const SHAPES: LogShape[] = [
  { keys: 'int', source: 'file', created: false, id: false },
  { keys: 'text', source: 'file', created: true, id: true },
  { keys: 'pair', source: 'query', created: true, id: true },
  { keys: 'global', source: 'file', created: true, id: false },
  { keys: 'global', source: 'query', created: false, id: true },
  { keys: 'int', source: 'owned', created: true, id: true },
  { keys: 'text', source: 'owned', created: false, id: true },
];
const cases = SHAPES.map((shape, index) => ({ ...shape, seed: index + 1 }));
const title = '$keys keys, $source source, created: $created, id: $id';

/**
 * A scenario with one in `every` of its aggregations, since most of a case's time goes into planning them. A scenario
 * has two of each function, so with 2 every function is kept. With more, consecutive seeds keep different ones.
 */
function drawShare(seed: number, shape: LogShape, every: number): WindowScenario {
  const drawn = drawWindowScenario(seed, shape);
  const kept = Object.entries(drawn.aggregations).filter((_, index) => (index + seed) % every === 0);
  return { ...drawn, aggregations: Object.fromEntries(kept) };
}

async function openScenario(scenario: WindowScenario) {
  const repo = await openRepo(windowFiles(scenario));
  if (scenario.source === 'owned') {
    for (const batch of scenario.batches.keys()) {
      await repo.store.write({ table: 'log', input: repo.path(`log/${batch}.csv`) });
    }
  }
  const request = { features: ['log:*'], entities: repo.path('labels.csv') };
  const featuresOf = (rows: Record<string, unknown>[]) =>
    rows.map((row) => Object.fromEntries(Object.keys(scenario.aggregations).map((name) => [name, row[name]])));
  return {
    ...repo,
    retrieve: async (asKnown = false, knownAt?: string) =>
      featuresOf(await repo.store.getHistorical({ ...request, asKnown, knownAt }).toArray()),
    online: async (at: string) => featuresOf(await repo.store.getOnline({ ...request, at }).toArray()),
  };
}

/** The scenario with every entity row at one time. */
const atTime = (scenario: WindowScenario, at: bigint) => ({
  ...scenario,
  labels: scenario.labels.map((label) => ({ ...label, at })),
});

test.each(cases)(`aggregations agree with brute force, as-known or not (${title})`, async ({ seed, ...shape }) => {
  const scenario = drawShare(seed, shape, 2);
  const { retrieve } = await openScenario(scenario);
  expect(wrongCells(scenario, await retrieve())).toEqual([]);
  if (shape.created) expect(wrongCells(scenario, await retrieve(true), true)).toEqual([]);
});

test.each(cases.filter(({ seed }) => [1, 2, 3].includes(seed)))(
  `every plan gives the same bits (${title})`,
  async ({ seed, ...shape }) => {
    const drawn = drawWindowScenario(50 + seed, shape);
    const aggregations = Object.entries(drawn.aggregations).filter(([name]) =>
      /^(sum|stddev|last|count_distinct)_0/.test(name),
    );
    const scenario = { ...drawn, aggregations: Object.fromEntries(aggregations) };
    const { retrieve } = await openScenario(scenario);
    const asKnown = shape.keys === 'text';
    const unplanned = await retrieve(asKnown);
    expect(wrongCells(scenario, unplanned, asKnown)).toEqual([]);
    for (const plan of PLANS.slice(1)) expect(await underPlan(plan, () => retrieve(asKnown)), plan).toEqual(unplanned);
  },
);

test.each(cases)(`online values are bit for bit those of training (${title})`, async ({ seed, ...shape }) => {
  const drawn = drawShare(100 + seed, shape, 4);
  const { store, put, retrieve, online } = await openScenario(drawn);
  // By the last of these, every window but `all` has emptied.
  for (const seconds of [47n, 200n]) {
    const at = drawn.origin + seconds * SECOND;
    put({ 'labels.csv': windowFiles(atTime(drawn, at))['labels.csv']! });
    await store.materialize({ end: isoTime(at) });
    const served = await online(isoTime(at));
    expect(wrongCells(atTime(drawn, at), served)).toEqual([]);
    expect(served).toEqual(await retrieve());
  }
});

test.each(cases.filter(({ source }) => source === 'file'))(
  `events from T on change no bit at or before T (${title})`,
  async ({ seed, ...shape }) => {
    const drawn = drawShare(200 + seed, shape, 4);
    const end = drawn.origin + 40n * SECOND;
    const early = (events: WindowScenario['batches'][0]) => events.filter(({ time }) => time < end);
    const labels = [...drawn.labels.filter(({ at }) => at! < end), ...atTime(drawn, end).labels.slice(0, 20)];
    const scenario = { ...drawn, labels, batches: drawn.batches.map(early) };
    const { retrieve, put } = await openScenario(scenario);
    const before = await retrieve();
    const random = seeded(seed);
    // A later copy of an id does replace the earlier one, so these have ids of their own.
    const later = Array.from({ length: 900 }, () => drawEvent(random, shape, drawn.origin))
      .filter(({ time }) => time >= end)
      .map((event) => ({ ...event, id: event.id && `later ${event.id}` }));
    put(windowFiles({ ...scenario, batches: [...scenario.batches, later] }));
    expect(await retrieve()).toEqual(before);
    expect(wrongCells(scenario, before)).toEqual([]);
  },
);

test('as known, events created after T change nothing at or before T, even under an earlier id', async () => {
  const shape: LogShape = { keys: 'int', source: 'file', created: true, id: true };
  const drawn = drawShare(300, shape, 2);
  const end = drawn.origin + 40n * SECOND;
  const all = { ...drawn, labels: drawn.labels.filter(({ at }) => at! <= end) };
  const known = { ...all, batches: all.batches.map((events) => events.filter(({ created }) => created! <= end)) };
  const { retrieve } = await openScenario(all);
  expect(wrongCells(known, await retrieve(true), true)).toEqual([]);
  expect(wrongCells(known, await retrieve())).not.toEqual([]);
});

test.each(cases.filter(({ created, id }) => created && id))(
  `knownAt gives what the events created by then would give (${title})`,
  async ({ seed, ...shape }) => {
    const all = drawShare(400 + seed, shape, 4);
    const moment = all.origin + 40n * SECOND;
    const known = { ...all, batches: all.batches.map((events) => events.filter(({ created }) => created! <= moment)) };
    const { retrieve } = await openScenario(all);
    const asKnown = shape.source === 'query';
    const rows = await retrieve(asKnown, isoTime(moment));
    expect(wrongCells(known, rows, asKnown)).toEqual([]);
    expect(wrongCells(all, rows, asKnown)).not.toEqual([]);
  },
);
