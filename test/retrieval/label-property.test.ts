import { expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import * as chunks from '../../src/retrieval/run-in-chunks.js';
import { isoTime } from '../support/oracle.js';
import { underPlan } from '../support/plans.js';
import { type Random, seeded } from '../support/random.js';
import { openRepo } from '../support/repo.js';
import { aggregate, matches, type OracleAggregation, type OracleEvent, survivors } from '../support/window-oracle.js';
import {
  drawEvent,
  drawWindowScenario,
  type LogShape,
  SECOND,
  type WindowScenario,
  windowFiles,
  wrongCells,
} from '../support/window-scenario.js';

type Label = Omit<OracleAggregation, 'window' | 'offset'> & { where?: string; horizon: bigint };

/** The label by brute force: null unless the entity row is complete, and its horizon ends by `until`. */
function expectedLabel(events: OracleEvent[], label: Label, { keys, at }: WindowScenario['labels'][0], until?: bigint) {
  const end = until ?? events.toSorted((a, b) => Number(b.time - a.time))[0]!.time;
  if (at === null || keys.includes(null) || at + label.horizon > end) return null;
  const own = events.filter((event) => keys.every((key, index) => key === event.keys[index]));
  const ahead = own.filter(({ time }) => at <= time && time < at + label.horizon);
  return aggregate(ahead, label, at + label.horizon);
}

/** Opens a scenario with a few of its aggregations as features, and a service for each function that makes a label. */
async function openLabels(drawn: WindowScenario, random: Random) {
  const entries = Object.entries(drawn.aggregations);
  const features = entries.filter(([name]) => /^(count|sum|last|time_since_last)_0/.test(name));
  const scenario = { ...drawn, aggregations: Object.fromEntries(features) };
  const labels = entries
    .filter(([name]) => /^(?!time_since).*_1$/.test(name))
    .map(([name, { window, offset, ...rest }]): [string, Label] => [
      name,
      { ...rest, horizon: random.pick([SECOND, 5n * SECOND, 5n * SECOND, 20n * SECOND]) },
    ]);
  const services = labels.map(([name, { passes, horizon, ...rest }]) => [
    name,
    { lookups: [{ from: 'log' }], label: { name: 'y', from: 'log', horizon: `${horizon / 1000n}ms`, ...rest } },
  ]);
  const repo = await openRepo({
    ...windowFiles(scenario),
    'services.yaml': stringify({ feature_services: Object.fromEntries(services) }),
  });
  const retrieve = (service: string, options: object = {}): Promise<any[]> =>
    repo.store.getHistorical({ service, entities: repo.path('labels.csv'), ...options }).toArray();
  const wrongLabels = (label: Label, rows: any[], { knownAt, until }: { knownAt?: bigint; until?: bigint } = {}) => {
    const events = survivors(scenario.batches.flat(), knownAt);
    return scenario.labels
      .map((row, index) => ({ ...row, expected: expectedLabel(events, label, row, until), found: rows[index].y }))
      .filter(({ expected, found }) => !matches(expected, found))
      .slice(0, 3);
  };
  return { ...repo, scenario, labels, retrieve, wrongLabels };
}

const SHAPES: LogShape[] = [
  { keys: 'text', source: 'file', created: true, id: true },
  { keys: 'pair', source: 'query', created: true, id: false },
  { keys: 'global', source: 'file', created: false, id: true },
];

test.each(SHAPES.map((shape, index) => ({ ...shape, index })))(
  'labels agree with brute force ($keys keys, $source source, created: $created, id: $id)',
  async ({ index, ...shape }) => {
    const random = seeded(index);
    const { scenario, labels, retrieve, wrongLabels } = await openLabels(
      drawWindowScenario(200 + index, shape),
      random,
    );
    const moment = () => scenario.origin + BigInt(30 + random.int(30)) * SECOND;
    // The shapes share out the functions, and the functions take turns at the options.
    for (const [turn, [name, label]] of labels.filter((_, at) => at % SHAPES.length === index).entries()) {
      const [asKnown, until, knownAt] = [
        turn % 2 === 0,
        turn === 1 ? moment() : undefined,
        turn === 3 ? moment() : undefined,
      ];
      const options = { asKnown, labelsUntil: until && isoTime(until), knownAt: knownAt && isoTime(knownAt) };
      const rows = await retrieve(name, options);
      expect(wrongLabels(label, rows, { knownAt, until }), name).toEqual([]);
      expect(rows.some(({ y }) => y !== null)).toBe(true);
      if (knownAt === undefined) expect(wrongCells(scenario, rows, asKnown), name).toEqual([]);
    }
  },
);

test('in slices and in chunks too, an as-known retrieval gets the labels that were learned afterwards', async () => {
  const { labels, retrieve, wrongLabels } = await openLabels(drawWindowScenario(210, SHAPES[0]!), seeded(3));
  const chunked = vi.spyOn(chunks, 'runInChunks');
  onTestFinished(() => chunked.mockRestore());
  for (const [name, label] of labels.filter(([, one]) => /^(count|sum)$/.test(one.function))) {
    const rows = await underPlan({ sliceRows: 32 }, () => retrieve(name, { asKnown: true }));
    expect(wrongLabels(label, rows), name).toEqual([]);
  }
  expect(chunked).toHaveBeenCalledTimes(2);
});

test('events from T on never change a feature at T, and events before T never change its label', async () => {
  const shape: LogShape = { keys: 'int', source: 'file', created: false, id: false };
  const [random, drawn] = [seeded(4), drawWindowScenario(220, shape)];
  const at = drawn.origin + 30n * SECOND;
  const opened = await openLabels({ ...drawn, labels: drawn.labels.map((row) => ({ ...row, at })) }, random);
  const { scenario, put, retrieve } = opened;
  const names = ['count_1', 'last_n_1', 'median_1', 'count_distinct_1'];
  const results = async () => {
    const rows = [];
    for (const name of names) rows.push(...(await retrieve(name)));
    return { labels: rows.map(({ y }) => y), features: rows.map(({ y, ...features }) => features) };
  };
  /** Draws anew the events on one side of T. Some of the new ones lie at T, and some a microsecond before it. */
  const redraw = (isChanged: (event: OracleEvent) => boolean) => {
    const fresh = Array.from({ length: 900 }, (_, index) => ({
      ...drawEvent(random, shape, scenario.origin),
      ...(index < 40 && { time: at - BigInt(index % 2) }),
    }));
    const batches = [scenario.batches.flat().filter((event) => !isChanged(event)), fresh.filter(isChanged)];
    put(windowFiles({ ...scenario, batches }));
    return results();
  };
  const original = await results();
  const later = await redraw(({ time }) => time >= at);
  expect(later.features).toEqual(original.features);
  expect(later.labels).not.toEqual(original.labels);
  const earlier = await redraw(({ time }) => time < at);
  expect(earlier.labels).toEqual(original.labels);
  expect(earlier.features).not.toEqual(original.features);
});
