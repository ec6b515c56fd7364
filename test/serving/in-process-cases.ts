import { expect } from 'vitest';
import { prepareExpression } from '../../src/compiler/expressions/expression.js';
import type { Service } from '../../src/definitions/model.js';
import { describe } from '../../src/engine/describe.js';
import type { Engine } from '../../src/engine/engine.js';
import { clickHouseDeriver } from '../../src/serving/derive.js';
import { derivedPath } from '../../src/serving/in-process/derived-path.js';
import { FUNCTIONS } from '../../src/serving/in-process/function-table.js';
import { identifier, list, sql } from '../../src/sql/sql.js';
import { coerce } from '../../src/values/coerce.js';
import { baseType, nullableType } from '../../src/values/sql-types.js';
import type { Value } from '../../src/values/value.js';
import type { Typed, ValueType } from '../../src/values/value-type.js';
import { type Random, seeded } from '../support/random.js';

const FLOATS = [
  0,
  -0,
  1,
  -1,
  0.5,
  -0.5,
  1.5,
  2.5,
  -2.5,
  0.1,
  0.125,
  2.675,
  1.005,
  250,
  -1500,
  0.49999999999999994,
  2 ** 24,
  2 ** 31,
  2 ** 52 + 1,
  2 ** 53,
  2 ** 63,
  -(2 ** 63),
  2 ** 64,
  1e-40,
  3e38,
  Number.NaN,
  Infinity,
  -Infinity,
];
const SMALL = [0, 1, -1, 2, 3, 7, -7, 100, -128, 255, 300, 65536, 2 ** 24 + 1, 2 ** 31 - 1, -(2 ** 31)];
const LARGE = [
  2n ** 32n,
  4000000000n,
  2n ** 53n,
  2n ** 53n + 1n,
  -(2n ** 53n) - 1n,
  2n ** 62n + 513n,
  2n ** 63n - 1n,
  -(2n ** 63n),
];
const DAYS = [
  '1900-01-01',
  '1901-01-01',
  '1950-06-15',
  '1969-12-28',
  '1969-12-31',
  '1970-01-01',
  '1970-01-05',
  '2024-02-29',
  '2024-12-31',
  '2038-01-20',
  '2105-12-31',
  '2106-02-08',
  '2149-06-07',
  '2298-12-31',
  '2299-12-31',
];
const CLOCKS = ['00:00:00', '00:00:00.000001', '00:59:59.5', '12:30:15', '23:59:59', '23:59:59.999999'];
const TEXTS = ['', 'a', 'A', 'ab', 'a.b', 'a\nb', "a, 'b\n", 'a\0', 'é', 'É', 'aéb', 'ß', '\uff5e', '😀', '%', ' '];

const anyFloat = (random: Random) => (random.next() - 0.5) * 10 ** (random.int(24) - 8);
const anyDay = (random: Random) =>
  random.chance(0.5) ? random.pick(DAYS) : new Date(Date.UTC(1940, 0, random.int(40_000))).toISOString().slice(0, 10);

/** Two columns of each type, such as `i1` and `i2`. */
const INPUTS: readonly (readonly [string, ValueType, (random: Random) => unknown])[] = [
  ['i', 'int32', (random) => (random.chance(0.7) ? random.pick(SMALL) : random.int(2000) - 1000)],
  [
    'n',
    'int64',
    (random) =>
      random.chance(0.8)
        ? random.pick([...SMALL, ...LARGE])
        : BigInt(random.int(2 ** 31)) * BigInt(random.int(2 ** 31)) + 1n,
  ],
  ['f', 'float32', (random) => (random.chance(0.6) ? random.pick(FLOATS) : anyFloat(random))],
  ['x', 'float64', (random) => (random.chance(0.6) ? random.pick([...FLOATS, 5e-324, 1.7e308]) : anyFloat(random))],
  ['b', 'bool', (random) => random.chance(0.5)],
  ['s', 'string', (random) => random.pick(TEXTS)],
  ['d', 'date', anyDay],
  [
    't',
    'timestamp',
    (random) =>
      random.chance(0.05) ? random.pick(['0001-01-01', '9999-12-31']) : `${anyDay(random)}T${random.pick(CLOCKS)}Z`,
  ],
];
const SOURCES = INPUTS.flatMap(([name, type, draw]) => [1, 2].map((copy) => ({ name: `${name}${copy}`, type, draw })));
const COLUMNS: Typed[] = SOURCES.map(({ name, type }) => ({ name, type }));
const TYPED_ROW = sql`(SELECT ${list(COLUMNS.map(({ name, type }) => sql`materialize(CAST(NULL AS ${nullableType(type)})) AS ${identifier(name)}`))})`;

const OPERANDS: Record<string, readonly string[]> = {
  integer: [
    'i{1|2}',
    'n{1|2}',
    'i{1|2}',
    'n{1|2}',
    'b{1|2}',
    '{0|1|2|(-1)|7|200|(-300)|100000|5000000000|9007199254740993}',
    '{length(s1)|abs(n1)|abs(i2)|sign(x1)|toInt8(i1)|toYear(d1)|ifNull(i1, 0)|(n1 * i2)}',
  ],
  float: [
    'f{1|2}',
    'x{1|2}',
    'f{1|2}',
    'x{1|2}',
    '{0.1|2.5|(-0.0)|1e300|9007199254740992.0|toFloat32(0.1)|inf|(1 / 3)}',
    '{(x1 * f2)|(i1 / 8)|ifNull(x2, 0)|sqrt($number)|round($float, 1)}',
  ],
  number: ['$integer', '$float'],
  text: ['s1', 's2', 's1', 's2', "'{a|é|😀|\\n|}'", "{lower(s2)|ifNull(s1, '')}"],
  time: [
    't{1|2}',
    'd{1|2}',
    't{1|2}',
    'd{1|2}',
    "{toDate32('1960-03-01')|toDateTime('2024-02-29 10:00:00')|toDateTime64('1969-07-20 20:17:40.5', 3)|toStartOfHour(t2)|toDate(t1 - INTERVAL 1 HOUR)}",
  ],
  condition: ['b{1|2}', '($same {<|>=|=} $same)', '(x1 IS NULL)'],
};

function fill(random: Random, form: string): string {
  const same = random.pick(['integer', 'float', 'number', 'text', 'time']);
  return form
    .replace(/\{(.*?)\}/g, (_, choices: string) => random.pick(choices.split('|')))
    .replace(/\$(\w+)/g, (_, kind: string) => fill(random, random.pick(OPERANDS[kind === 'same' ? same : kind]!)));
}

/** A type that a feature with this expression can be declared as. Undefined if ClickHouse refuses the expression. */
async function declare(engine: Engine, random: Random, text: string): Promise<ValueType | undefined> {
  const select = sql`SELECT ${prepareExpression(text, COLUMNS, 'unguarded').value} AS v FROM ${TYPED_ROW}`;
  const type = baseType((await describe(engine, select).catch(() => []))[0]?.type ?? '');
  if (/^(U?Int|Bool)/.test(type))
    return random.pick(['int64', 'int64', 'int64', 'int32', 'bool', 'float64', 'float32']);
  if (type.startsWith('Float')) return random.pick(['float64', 'float64', 'float64', 'float64', 'float32', 'int64']);
  if (type.startsWith('Date')) return type.startsWith('DateTime') ? 'timestamp' : random.pick(['date', 'timestamp']);
  return type === 'String' ? 'string' : undefined;
}

/** Returns how many values that are not null were computed in process, and found equal to ClickHouse's. */
async function compare(engine: Engine, random: Random, text: string): Promise<number> {
  const type = await declare(engine, random, text);
  if (!type) return 0;
  const derived = [{ name: 'value', type, sql: text }];
  const sources = SOURCES.filter(({ name }) => text.includes(name));
  const inputs = sources.map(({ name, type: input }) => ({ name, type: input }));
  const path = await derivedPath(engine, derived, inputs);
  if (path.path !== 'in-process') return 0;
  const rows = Array.from({ length: 150 }, () => {
    const values = sources.map((source): Value[] => [
      random.chance(0.08) ? null : (coerce(source.draw(random), source.type) ?? null),
    ]);
    const request = { length: 1, values };
    return { request, found: path.compute(request)?.[0]?.[0] };
  }).filter(({ found }) => found !== undefined);
  const service: Service = {
    name: 's',
    time: 't',
    inputs,
    lookups: [],
    derived,
    exclude: [],
    onlineLookback: 'ignore',
  };
  const derive = clickHouseDeriver(engine, service, inputs);
  const expected = await Promise.all(
    rows.map(({ request }) => derive(request).then(([column]) => column?.[0], String)),
  );
  const wrong = rows.findIndex(({ found }, index) => !Object.is(found, expected[index]));
  const where = `${text} as ${type}, on ${inputs.map(({ name }, index) => `${name} = ${rows[wrong]?.request.values[index]}`)}`;
  expect.soft(rows[wrong]?.found, where).toBe(expected[wrong]);
  return rows.filter(({ found }) => found !== null).length;
}

/** Compares every form of every function with ClickHouse, in `cases` random expressions that take the in-process path. */
export async function checkFunctions(engine: Engine, seed: number, cases: number) {
  const random = seeded(seed);
  for (const { name, forms } of FUNCTIONS.values()) {
    for (const form of forms) {
      let compared = 0;
      for (let tries = 0; compared < cases && tries < 20 * cases; tries++) {
        if ((await compare(engine, random, fill(random, form))) > 0) compared++;
      }
      expect.soft(compared, `cases of ${name} in ${form}`).toBe(cases);
    }
  }
}
