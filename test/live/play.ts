import { expect, onTestFinished } from 'vitest';
import { parse, stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { isoTime } from '../support/oracle.js';
import { seeded } from '../support/random.js';
import type { Files } from '../support/repo.js';
import { openOnline, type StoreKind } from '../support/serving.js';
import { aggregate, matches, type OracleEvent, survivors } from '../support/window-oracle.js';
import { drawEvent, drawWindowScenario, type LogShape, SECOND, windowFiles } from '../support/window-scenario.js';
import { withSizes } from './support.js';

const QUIET = { reporter: { info() {}, warn() {}, progress() {} } };
/** With these, a few hundred events make keys with many chunks, and a write takes the path of a large one. */
const TINY = { loose: 6, chunk: 8, chunkTally: 3, rowsInMemory: 100 };
const BY_TEXT = {
  recent: { function: 'count', window: 32n * SECOND },
  ever: { function: 'sum', column: 'n' },
};

const SHAPES: LogShape[] = [
  { keys: 'pair', source: 'owned', created: true, id: true },
  { keys: 'int', source: 'owned', created: false, id: true },
  { keys: 'text', source: 'owned', created: false, id: false },
  { keys: 'global', source: 'owned', created: false, id: true },
];

const rowOf = ({ keys, time, created, id, values }: OracleEvent) => ({
  ...Object.fromEntries(keys.map((key, at) => [`k${at}`, key])),
  ...{ ts: isoTime(time), known: created === undefined ? null : isoTime(created), id: id ?? null },
  ...values,
});

const latest = (events: OracleEvent[], from: bigint) =>
  [from, ...events.map(({ time }) => time)].sort((a, b) => Number(b - a))[0]!;

/** Takes random steps on a live log, and after each compares reads with brute force. */
export async function playLive(kind: StoreKind, seed: number, more: Files = {}, inTraining = ['log:*', 'by_text:*']) {
  const shape = SHAPES[seed % SHAPES.length]!;
  withSizes(TINY);
  const random = seeded(seed);
  const scenario = drawWindowScenario(seed, shape);
  const everything = Object.entries(scenario.aggregations);
  // Without `window: all`, whole keys leave the store.
  const draw = (keepsAll: boolean) =>
    Object.fromEntries(everything.filter(([, { window }]) => (keepsAll || window !== undefined) && random.chance(0.9)));
  let aggregations = draw(true);
  const files = () => {
    const yaml = parse(windowFiles({ ...scenario, aggregations })['definitions.yaml'] as string);
    yaml.events.log.online = 'live';
    yaml.entities = { ...yaml.entities, text: { keys: { s: 'string' } } };
    const windows = { recent: { function: 'count', window: '32s' }, ever: { ...BY_TEXT.ever, window: 'all' } };
    yaml.events.by_text = { entities: ['text'], source: { events: 'log' }, online: 'live', aggregations: windows };
    return { 'definitions.yaml': stringify(yaml) };
  };
  const repo = await openOnline(kind, { ...files(), ...more });
  let { store } = repo;
  let events: OracleEvent[] = [];
  let clock = scenario.origin;
  let end: bigint | undefined;

  const some = (count: number) =>
    Array.from({ length: count }, () => {
      const event = drawEvent(random, shape, clock - (random.chance(0.1) ? 100n * SECOND : 0n));
      const resent = shape.id && events.length > 0 && random.chance(0.25);
      return resent ? { ...event, id: random.pick(events.slice(random.pick([0, -20]))).id } : event;
    });
  const write = async (count: number, mode: 'merge' | 'overwrite') => {
    const batch = some(count);
    await store.write({ table: 'log', input: batch.map(rowOf), mode });
    events = mode === 'merge' ? [...events, ...batch] : batch;
  };
  const push = async () => {
    const batch = some(random.pick([1, 3, 30, 60]));
    await store.push({ table: 'log', rows: batch.map(rowOf), to: random.pick(['online', 'offline'] as const) });
    events.push(...batch);
  };
  const actions: Record<string, () => Promise<unknown>> = {
    push,
    'large write': () => write(150, 'merge'),
    overwrite: () => write(40, 'overwrite'),
    async materialize() {
      end = clock + BigInt(random.int(90)) * SECOND;
      await store.materialize({ end: isoTime(end) });
    },
    async restart() {
      await store.close();
      store = await FeatureStore.open(repo.dir, QUIET);
      onTestFinished(() => store.close());
    },
    async apply() {
      aggregations = draw(!Object.values(aggregations).some(({ window }) => window === undefined));
      repo.put(files());
      await store.apply();
    },
  };

  /** Reads a key from the time on that must be answered, and at an earlier one, which may be refused instead. */
  async function checkKey(log: string, key: object, own: OracleEvent[], wanted: typeof aggregations, step: string) {
    const from = latest(own, end ?? scenario.origin - 200n * SECOND);
    const later = from + BigInt(random.int(40)) * SECOND;
    for (const at of [from, from + 1n, later, from - BigInt(random.int(20)) * SECOND]) {
      const request = { features: [`${log}:*`], entities: [{ ...key }], at: isoTime(at) };
      const answer = await store.getOnlineFeatures(request).catch((error) => {
        if (at >= from || !/cannot be answered exactly/.test(error.message)) throw error;
      });
      const wrong = (answer?.columns ?? []).flatMap(({ name, values: [found], statuses, eventTimestamps }) => {
        if (!wanted[name]) return [];
        const expected = aggregate(own, wanted[name], at);
        const isRight = matches(expected, found) && eventTimestamps[0] === isoTime(at);
        return isRight && statuses[0] === (found === null ? 'NULL_VALUE' : 'PRESENT')
          ? []
          : [{ name, expected, found }];
      });
      expect(wrong, `${step}: ${log} at ${isoTime(at)}`).toEqual([]);
    }
  }

  const steps = ['large write', 'materialize', 'apply', 'restart', 'materialize', 'apply', 'large write', 'overwrite'];
  for (const [index, step] of ['push', ...random.shuffle([...steps, ...Array(9).fill('push')])].entries()) {
    clock += BigInt(random.pick([0, 0, 5, 20, 70])) * SECOND;
    await actions[step]!();
    const counted = survivors(events);
    const label = `step ${index} (${step})`;
    const drawn = Array.from({ length: 6 }, () => random.pick(events).keys);
    for (const keys of new Map(drawn.map((one) => [`${one}`, one])).values()) {
      const own = counted.filter((event) => `${event.keys}` === `${keys}`);
      await checkKey('log', Object.fromEntries(keys.map((key, at) => [`k${at}`, key])), own, aggregations, label);
    }
    const s = random.pick(['a', 'paid', "o'b", '日本']);
    const own = counted.filter(({ values }) => values.s === s);
    await checkKey('by_text', { s }, own, BY_TEXT, label);
  }
  // This compares get-online with get-historical.
  const newest = latest(events, end ?? clock);
  const verified = await store.verify({ features: inTraining, at: isoTime(newest + 1n) });
  expect(verified.lookups.flatMap(({ examples }) => examples)).toEqual([]);
  expect(verified.lookups.map(({ equal }) => equal > 0)).toEqual(inTraining.map(() => true));
}
