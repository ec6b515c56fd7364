// The aggregation rules by brute force. Nothing here comes from the product. Times are bigints, in microseconds.

export interface OracleEvent {
  keys: unknown[];
  time: bigint;
  created?: bigint;
  /** Null or absent for an event that nothing can replace. */
  id?: string | null;
  values: Record<string, any>;
}

export interface OracleAggregation {
  function: string;
  column?: string;
  /** Absent for `all`. */
  window?: bigint;
  /** Moves the window into the past. A negative one moves it ahead. */
  offset?: bigint;
  q?: number;
  n?: number;
  passes?: (event: OracleEvent) => boolean;
}

/** A float that may be off by rounding. */
export class Near {
  constructor(
    readonly value: number,
    readonly tolerance: number,
  ) {}

  holds(found: unknown) {
    if (typeof found !== 'number') return false;
    return Number.isFinite(this.value) ? Math.abs(found - this.value) <= this.tolerance : Object.is(found, this.value);
  }
}

/**
 * The events that are visible at `knownAt`: those created by then. They are in the order in which they were written.
 */
export function survivors(events: OracleEvent[], knownAt?: bigint): OracleEvent[] {
  const kept = new Map<unknown, OracleEvent>();
  for (const event of events) {
    if (knownAt !== undefined && event.created !== undefined && event.created > knownAt) continue;
    const identity = event.id ?? event;
    if ((event.created ?? 0n) >= (kept.get(identity)?.created ?? event.created ?? 0n)) kept.set(identity, event);
  }
  return [...kept.values()];
}

/** NaN is the greatest float, and strings go by their bytes. */
function compare(a: any, b: any): number {
  if (typeof a === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return Number(a > b) - Number(a < b);
}

const add = (values: number[]) => values.reduce((sum, value) => sum + value, 0);

function variance(values: number[]) {
  const mean = add(values.map((value) => value - values[0]!)) / values.length;
  return add(values.map((value) => (value - values[0]! - mean) ** 2)) / (values.length - 1);
}

/** The value at the place `(count - 1) * q` of the sorted values, as a weighted mean of its two neighbours. */
function quantile(values: number[], q: number) {
  if (values.some(Number.isNaN)) return NaN;
  const sorted = values.toSorted(compare);
  const place = (sorted.length - 1) * q;
  const [low, high, share] = [sorted[Math.floor(place)]!, sorted[Math.ceil(place)]!, place % 1];
  if (share === 0) return low;
  return new Near(low * (1 - share) + high * share, 1e-15 * (Math.abs(low) + Math.abs(high)));
}

function mode(values: unknown[]) {
  const counts = new Map<unknown, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || compare(a[0], b[0]))[0]![0];
}

/** Whether a value is the one that `aggregate` expects. */
export function matches(expected: unknown, found: unknown): boolean {
  if (expected instanceof Near) return expected.holds(found);
  if (!Array.isArray(expected)) return Object.is(found, expected);
  return (
    Array.isArray(found) && found.length === expected.length && expected.every((item, at) => Object.is(item, found[at]))
  );
}

/** One aggregation at `at`, over the surviving events of one key. Whole-number columns hold bigints or booleans. */
export function aggregate(events: OracleEvent[], { column, window, passes, ...rest }: OracleAggregation, at: bigint) {
  const end = at - (rest.offset ?? 0n);
  const inside = events
    .filter((event) => event.time < end && (window === undefined || event.time >= end - window))
    .filter((event) => passes?.(event) ?? true)
    .map(({ time, values }) => ({ time, value: column === undefined ? 1 : values[column] }))
    .filter(({ value }) => value !== null)
    .map(({ time, value }) => ({ time, value: value === 0 ? 0 : value }));
  const values = inside.map(({ value }) => value);
  if (rest.function === 'count') return BigInt(values.length);
  if (rest.function === 'count_distinct') return BigInt(new Set(values).size);
  if (rest.function === 'any') return values.length > 0;
  const byTime = () => inside.sort((a, b) => compare(a.time, b.time) || compare(a.value, b.value));
  if (rest.function === 'last_n')
    return byTime()
      .reverse()
      .slice(0, rest.n)
      .map(({ value }) => value);
  if (values.length === 0) return null;
  const exact = typeof values[0] !== 'number';
  const whole = () => values.reduce((sum, value) => sum + BigInt(value), 0n);
  // Rounding may grow with the values inside the window, and with no others.
  const slack = 1e-13 * add(values.map((value) => Math.abs(Number(value))));
  const near = (value: number) => new Near(value, value * 1e-9);
  const results: Record<string, () => unknown> = {
    sum: () => (exact ? whole() : new Near(add(values), slack)),
    avg: () => new Near((exact ? Number(whole()) : add(values)) / values.length, slack / values.length),
    min: () => values.sort(compare)[0],
    max: () => values.sort(compare).at(-1),
    first: () => byTime()[0]!.value,
    last: () => byTime().at(-1)!.value,
    median: () => quantile(values.map(Number), 0.5),
    quantile: () => quantile(values.map(Number), rest.q!),
    mode: () => mode(values),
    time_since_first: () => Number(at - byTime()[0]!.time) / 1e6,
    time_since_last: () => Number(at - byTime().at(-1)!.time) / 1e6,
    variance: () => (values.length < 2 ? null : near(variance(values.map(Number)))),
    stddev: () => (values.length < 2 ? null : near(Math.sqrt(variance(values.map(Number))))),
  };
  return results[rest.function]!();
}
