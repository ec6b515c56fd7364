import { stringify } from 'yaml';
import { isoTime } from './oracle.js';
import { type Random, seeded } from './random.js';
import type { Files } from './repo.js';
import { aggregate, matches, type OracleAggregation, type OracleEvent, survivors } from './window-oracle.js';

// A random log and entity rows, dense enough that ties and the edges of windows come up all the time.

export const SECOND = 1_000_000n;
const KEY_SHAPES = { int: ['int64'], text: ['string'], pair: ['int32', 'string'], global: [] } as const;
const TEXTS = ['a', 'b', 'ab', "o'b", 'Zoë', '007', '日本', 'paid'];
const COLUMNS = { x: 'float64', odd: 'float64', f: 'float32', n: 'int64', s: 'string', b: 'bool', d: 'date' };
const ENGINE_TYPES: Record<string, string> = {
  ...{ int32: 'Int32', int64: 'Int64', float32: 'Float32', float64: 'Float64' },
  ...{ string: 'String', bool: 'Bool', date: 'Date32' },
};
const NUMBERS = ['x', 'x', 'odd', 'f', 'n', 'b'];
const FUNCTIONS = {
  ...Object.fromEntries(['sum', 'avg', 'stddev', 'variance', 'median', 'quantile'].map((name) => [name, NUMBERS])),
  ...Object.fromEntries(
    ['min', 'max', 'first', 'last', 'count_distinct', 'mode', 'last_n'].map((name) => [
      name,
      [...NUMBERS, 'odd', 's', 'd'],
    ]),
  ),
  ...Object.fromEntries(
    ['count', 'any', 'time_since_last', 'time_since_first'].map((name) => [name, [undefined, undefined, 'x', 's']]),
  ),
};
const FILTERS: { where?: string; passes?: OracleAggregation['passes'] }[] = [
  {},
  {},
  { where: "s != 'paid'", passes: ({ values }) => values.s !== null && values.s !== 'paid' },
  { where: 'b OR x > 10 -- either', passes: ({ values }) => values.b === true || values.x > 10 },
  { where: 'toSecond(ts) % 2', passes: ({ time }) => Number(isoTime(time).slice(17, 19)) % 2 === 1 },
];

export interface LogShape {
  keys: keyof typeof KEY_SHAPES;
  source: 'file' | 'query' | 'owned';
  created: boolean;
  id: boolean;
}

export interface WindowScenario extends LogShape {
  origin: bigint;
  /** Each batch is one file or one write. */
  batches: OracleEvent[][];
  aggregations: Record<string, OracleAggregation & { where?: string }>;
  labels: { keys: unknown[]; at: bigint | null }[];
}

/** Key 0 is drawn far more often than the rest, so that one log has both long and short histories. */
function drawKeys(random: Random, shape: LogShape, spread: number) {
  const hot = random.chance(0.7);
  return KEY_SHAPES[shape.keys].map((type) => {
    const index = hot ? 0 : random.int(spread);
    if (type === 'string') return TEXTS[index];
    return type === 'int32' ? (index % 3) - 1 : 2n ** 53n - 2n + BigInt(index);
  });
}

const jitter = (random: Random) => BigInt(random.pick([0, 0, 0, 1, -1]));
const drawTime = (random: Random, origin: bigint) => origin + BigInt(random.int(60)) * SECOND + jitter(random);

export function drawEvent(random: Random, shape: LogShape, origin: bigint): OracleEvent {
  const time = drawTime(random, origin);
  const maybe = <T>(value: T) => (random.chance(0.15) ? null : value);
  const delay = BigInt(random.pick([0, 0, 1, 1, -2, 4, random.int(40)])) * SECOND + jitter(random);
  return {
    keys: drawKeys(random, shape, 6),
    time,
    created: shape.created ? time + delay : undefined,
    id: shape.id ? maybe(`e${random.int(1200)}`) : undefined,
    values: {
      x: maybe(random.chance(0.004) ? 1e17 : random.next() * 100 - 50),
      odd: maybe(random.pick(random.chance(0.04) ? [NaN, Infinity, -Infinity] : [0, -0, 0.1, 0.1, -2.5, 1e-100])),
      f: maybe(random.int(64) / 4 - 8),
      n: maybe(BigInt(random.int(2e6) - 1e6) * 9_000_000_001n),
      s: maybe(random.pick(TEXTS)),
      b: maybe(random.chance(0.5)),
      d: maybe(`${1968 + random.int(5)}-03-01`),
    },
  };
}

export function drawWindowScenario(seed: number, shape: LogShape): WindowScenario {
  const random = seeded(seed);
  const origin = random.pick([1_740_823_200n * SECOND, 1_711_846_770n * SECOND, -30n * SECOND]);
  let events = Array.from({ length: 900 }, () => drawEvent(random, shape, origin));
  // A source read in place has no order, so the rules leave the winner of a full tie open.
  if (shape.source === 'query') {
    events = [...new Map(events.map((event) => [event.id ? `${event.id} ${event.created}` : event, event])).values()];
  }
  const aggregations = Object.entries(FUNCTIONS).flatMap(([name, columns]) =>
    [0, 1].map((index) => [
      `${name}_${index}`,
      {
        function: name,
        column: random.pick<string | undefined>(columns),
        window: random.pick([undefined, 0n, 1000n, SECOND, ...[5n, 5n, 5n, 32n, 32n].map((n) => n * SECOND)]),
        offset: random.pick([undefined, undefined, undefined, SECOND, 5n * SECOND]),
        q: name === 'quantile' ? random.pick([0, 1, 0.9, 0.25, 0.333]) : undefined,
        n: name === 'last_n' ? random.pick([1, 3, 40]) : undefined,
        ...random.pick(FILTERS),
      },
    ]),
  );
  const maybe = <T>(value: T) => (random.chance(0.03) ? null : value);
  const labels = Array.from({ length: 120 }, () => ({
    keys: drawKeys(random, shape, 8).map(maybe),
    at: maybe(drawTime(random, origin + BigInt(random.pick([0, 0, 20])) * SECOND)),
  }));
  const batches = [events.slice(0, 400), events.slice(400)];
  return { ...shape, origin, batches, aggregations: Object.fromEntries(aggregations), labels };
}

const keyTypes = (shape: LogShape) => Object.fromEntries(KEY_SHAPES[shape.keys].map((type, at) => [`k${at}`, type]));
const timeText = (time?: bigint | null) => (typeof time === 'bigint' ? isoTime(time) : null);
const cell = (value: unknown) => (Object.is(value, -0) ? '-0.0' : String(value ?? '').replace('Infinity', 'inf'));
const csv = (rows: unknown[][]) => rows.map((row) => `${row.map(cell).join(',')}\n`).join('');

function batchText(shape: LogShape, events: OracleEvent[]) {
  const rows = events.map((e) => [...e.keys, isoTime(e.time), timeText(e.created), e.id, ...Object.values(e.values)]);
  return csv([[...Object.keys(keyTypes(shape)), 'ts', 'known', 'id', ...Object.keys(COLUMNS)], ...rows]);
}

function sourceOf(scenario: WindowScenario) {
  if (scenario.source !== 'query') return scenario.source === 'file' ? { file: 'log/*.csv' } : undefined;
  const structure = Object.entries({ ...keyTypes(scenario), ts: '', known: '', id: 'string', ...COLUMNS }).map(
    ([name, type]) => `${name} Nullable(${ENGINE_TYPES[type] ?? 'DateTime64(6)'})`,
  );
  const data = Buffer.from(batchText(scenario, scenario.batches.flat())).toString('base64');
  return { query: `SELECT * FROM format(CSVWithNames, '${structure.join(', ')}', base64Decode('${data}'))` };
}

/** A repo with the log `log`, each batch as `log/N.csv`, and the entity rows as `labels.csv`. */
export function windowFiles(scenario: WindowScenario): Files {
  const global = scenario.keys === 'global';
  const aggregations = Object.entries(scenario.aggregations).map(([name, { passes, window, offset, ...rest }]) => [
    name,
    { ...rest, window: window === undefined ? 'all' : `${window / 1000n}ms`, offset: offset && `${offset / 1000n}ms` },
  ]);
  const log = {
    entities: global ? [] : ['thing'],
    timestamp: 'ts',
    created_timestamp: scenario.created ? 'known' : undefined,
    id: scenario.id ? 'id' : undefined,
    source: sourceOf(scenario),
    columns: { id: 'string', ...COLUMNS },
    aggregations: Object.fromEntries(aggregations),
  };
  const entities = global ? undefined : { thing: { keys: keyTypes(scenario) } };
  return {
    'definitions.yaml': stringify({ entities, events: { log } }, { lineWidth: 0 }),
    'labels.csv': csv([
      ['row', ...Object.keys(keyTypes(scenario)), 'event_timestamp'],
      ...scenario.labels.map(({ keys, at }, row) => [row, ...keys, timeText(at)]),
    ]),
    ...Object.fromEntries(scenario.batches.map((batch, index) => [`log/${index}.csv`, batchText(scenario, batch)])),
  };
}

/** The first cells of a result that are not what brute force gives. */
export function wrongCells(scenario: WindowScenario, rows: Record<string, unknown>[], asKnown = false) {
  if (rows.length !== scenario.labels.length) return [{ rows: rows.length }];
  const wrong = scenario.labels.flatMap(({ keys, at }, row) => {
    const complete = at !== null && !keys.includes(null);
    const events = survivors(scenario.batches.flat(), asKnown ? (at ?? undefined) : undefined).filter((event) =>
      keys.every((key, index) => key === event.keys[index]),
    );
    return Object.entries(scenario.aggregations).flatMap(([name, aggregation]) => {
      const expected = complete ? aggregate(events, aggregation, at) : null;
      const found = rows[row]![name];
      return matches(expected, found) ? [] : [{ row, keys, at, name, aggregation, expected, found }];
    });
  });
  return wrong.slice(0, 3);
}
