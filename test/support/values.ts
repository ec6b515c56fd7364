import type { Random } from './random.js';

const bits = (random: Random, count: number) => Uint32Array.from({ length: count }, () => random.int(2 ** 32)).buffer;
const SPECIAL = [0, -0, 0.1, Number.NaN, Infinity, -Infinity];

/** The shortest decimal that identifies a float32, which is how Hindcast returns one. */
function shortest(float: number) {
  for (let digits = 1; digits <= 9; digits++) {
    if (Math.fround(+float.toPrecision(digits)) === float) return +float.toPrecision(digits);
  }
  return float;
}

/** Values of each type as the library gives them back, with the awkward ones made likely. */
const SCALARS: Record<string, (random: Random) => any> = {
  int32: (random) => random.pick([0, -(2 ** 31), 2 ** 31 - 1, random.int(2000) - 1000]),
  int64: (random) =>
    random.pick([0n, -(2n ** 63n), 2n ** 63n - 1n, 2n ** 53n + 1n, new BigInt64Array(bits(random, 2))[0]]),
  float32: (random) => (random.chance(0.3) ? random.pick(SPECIAL) : shortest(new Float32Array(bits(random, 1))[0]!)),
  float64: (random) =>
    random.chance(0.3)
      ? random.pick([...SPECIAL, Number.MAX_VALUE, Number.MIN_VALUE, 2 ** 63])
      : random.pick([random.next(), new Float64Array(bits(random, 2))[0]]),
  string: (random) =>
    random.pick([
      'a',
      'a,b',
      '"',
      "it's",
      '\\',
      '[',
      'header',
      'NaN',
      '007',
      ' x ',
      'é日😀',
      'a\nb\t\0\x01',
      '9'.repeat(20),
    ]),
  bool: (random) => random.chance(0.5),
  date: (random) => random.pick(['1970-01-01', '1900-01-01', '2024-02-29', '2299-12-31']),
  timestamp: (random) =>
    random.pick([
      '1970-01-01T00:00:00.000000Z',
      '1969-12-31T23:59:59.999999Z',
      '1900-01-01T00:00:00.000001Z',
      `2025-03-01T10:00:00.${100_000 + random.int(900_000)}Z`,
    ]),
};

export const ALL_TYPES = Object.keys(SCALARS).flatMap((type) => [type, `array<${type}>`]);

/** A feature of each type: `int32`, `int32s`, ... with a prefix. */
export const featuresOfAllTypes = (prefix: string) =>
  Object.fromEntries(ALL_TYPES.map((type) => [prefix + type.replace(/array<(.*)>/, '$1s'), type]));

export function randomValue(random: Random, type: string, nullChance = 0.15): any {
  if (random.chance(nullChance)) return null;
  const item = /^array<(.*)>$/.exec(type)?.[1];
  return item ? Array.from({ length: random.int(4) }, () => randomValue(random, item)) : SCALARS[type]!(random);
}

/** JSON as a careful client writes it: integers bare, and floats that JSON lacks in quotes. */
export function exactJson(value: any): string {
  if (typeof value === 'bigint') return `${value}`;
  if (typeof value === 'number')
    return Object.is(value, -0) ? '-0.0' : Number.isFinite(value) ? `${value}` : `"${value}"`;
  if (Array.isArray(value)) return `[${value.map(exactJson)}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  return `{${Object.entries(value).map(([name, item]) => `${JSON.stringify(name)}:${exactJson(item)}`)}}`;
}

export const byColumn = (rows: readonly Record<string, any>[]) =>
  Object.fromEntries(Object.keys(rows[0] ?? {}).map((name) => [name, rows.map((row) => row[name])]));
