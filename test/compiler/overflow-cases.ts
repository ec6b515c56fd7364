import { expect } from 'vitest';
import { derivedQuery } from '../../src/compiler/expressions/derived.js';
import { prepareExpression, scalarOf } from '../../src/compiler/expressions/expression.js';
import type { Engine } from '../../src/engine/engine.js';
import { encodeRows } from '../../src/engine/wire.js';
import { literal, type Sql, sql } from '../../src/sql/sql.js';
import type { Value } from '../../src/values/value.js';
import type { Typed } from '../../src/values/value-type.js';
import { type Random, seeded } from '../support/random.js';

const COLUMNS: Typed[] = [
  { name: 'a', type: 'int64' },
  { name: 'b', type: 'int64' },
  { name: 'i', type: 'int32' },
  { name: 'x', type: 'float64' },
  { name: 's', type: 'string' },
  { name: 't', type: 'timestamp' },
  { name: 'r', type: 'array<int64>' },
];
const STRUCTURE = literal(
  'a Nullable(Int64), b Nullable(Int64), i Nullable(Int32), x Nullable(Float64), s Nullable(String), t Nullable(DateTime64(6)), items Array(Nullable(Int64))',
);
const [MAX, MIN] = [2n ** 63n - 1n, -(2n ** 63n)];

type Numbers = { a: bigint; b: bigint; i: bigint };

function rowsOf(rows: readonly (Numbers | null)[]): Sql {
  const values = rows.map((row): Value[] =>
    row
      ? [row.a, row.b, row.i, 2.5, '12345', '2025-03-01 10:00:00', [row.a, row.b, row.i]]
      : [null, null, null, null, null, null, []],
  );
  return sql`(SELECT *, CAST(items AS Variant(Array(Nullable(Int64)))) AS r FROM format(JSONCompactEachRow, ${STRUCTURE}, ${literal(encodeRows(values))}))`;
}

async function run(engine: Engine, text: string, rows: readonly (Numbers | null)[], overflow?: 'unguarded') {
  const value = scalarOf(prepareExpression(text, COLUMNS, overflow));
  // Derived features and aggregations read an expression by its alias, more than once.
  const select = sql`WITH ${value} AS given SELECT toString(given) AS v, given IS NULL AS absent FROM ${rowsOf(rows)}`;
  return (await engine.query(select)).map(({ v }) => v);
}

/** Expressions that do not overflow on small numbers, in as many forms of syntax as possible. */
const ORDINARY = [
  'r[a - b + 2]',
  'substring(s, a - 1, b * 1)',
  'substring(s FROM a - 1 FOR b + 1)',
  'addDays(t, a * b)',
  't + INTERVAL a * b DAY',
  "t - INTERVAL '1 day' + a",
  't + toIntervalHour(-i) - INTERVAL 1 MINUTE',
  'round(x * a, 1 + 1)',
  'round(a * 1234, -2)',
  'round(x, -i)',
  'bitAnd(a * b, 5) + bitShiftLeft(a + 1, b + 1)',
  'bitNot(-i)',
  'cityHash64(a * b, -i, i + 1, a % 1000)',
  'sipHash64(toInt16(a)) % 1000',
  'hex(a - b)',
  'toTypeName((a * b, -i, abs(a) + 1, toInt8(a), intDiv(i, b), length(s) * abs(a)))',
  'range(ifNull(a * b, 0))',
  "repeat('ab', a + 1)",
  'a * 1e-3 + .5 - 1.5E+2 * b',
  '0x10 * a + 0b11 - 1_000',
  '- a * - b',
  '+a - -1',
  'a DIV b + a MOD b',
  'mod(a, b) + positiveModulo(-a, b)',
  'a * b BETWEEN a - 1 AND a + 10',
  'a + 1 NOT IN (1 + 1, -3, toInt32(7) * 2)',
  'a * b IS NOT NULL AND NOT a + b > 3',
  'NOT (a * b > 3)',
  'not(i) + a',
  "a * b = '6'",
  "a + 1 || 'x' || b * 2",
  'a > b ? a * b : -a',
  'CASE a + 1 WHEN 4 THEN(a * b)ELSE -b END * 2',
  'CASE WHEN a * b > 1 THEN a - b END',
  '(a > b) * a + (a, b * 2).2',
  'CAST(a * b AS Int32) + a::Int16 * 2',
  "cast(x * 2, 'UInt8') - 1",
  'CAST(a > b AND i < 0 AS BIGINT) * a',
  '-1::Int8 * a',
  "toInt32(s) + toInt64OrZero('1e5') + toUInt8OrNull('7')",
  'toInt64(t) - toInt32(toDate(t))',
  'toInt32(toDecimal64(x, 2) * (a * b))',
  'a * b / toDecimal64(x, 2)',
  'toDate(t) - toDate(t - a * 86400)',
  "toDate('2025-01-01') + a",
  "DATE '2025-01-01' - b",
  'EXTRACT(DAY FROM t + a * b) * a',
  'dateDiff(day, t, t + a * 86400) * b',
  "trim(BOTH '1' FROM toString(a * b + 5))",
  'toDecimal64(x, toUInt8(sign(1) + 1))',
  "toDateTime(a * 1000, 'UTC')",
  'arraySum(v -> v * v, r)',
  'arraySum(arrayMap(a -> a * 2, [0.25, 1]))',
  'arrayMap(v, w -> v * w - a, r, r)',
  'arrayFold((sum, v) -> sum + ifNull(v, 0), [1, 2], toInt64(0))',
  'arrayCumSum(r)',
  'arrayDifference(r)',
  'arrayAvg(r) + arrayProduct(r)',
  'dotProduct(r, r)',
  "arrayReduce('sum', r)",
  'arraySum([ifNull(x, 0), 1])',
  '[1, ifNull(a, 0)] + [2, 3]',
  '[1, 2] * 3',
  '(1, 2) + (3, 4)',
  'CAST(r AS Array(Nullable(Int32)))',
  'r[1] * b',
  'length(r) - 1',
  'arraySum(CAST(r AS Array(Int64))) + ifNull(a, 0)',
  'lcm(ifNull(a, 1), 4) + intExp2(b) + intExp10(b)',
  'a * /* both */ b -- product',
  'NULL + a',
  'toInt32(x / (a + 1))',
  'toInt32(10 / sign(a + 1))',
  'toInt64(round(100 * a / (a + b + 1)))',
  'toInt32(log(a * b + 1))',
  'intDiv(a * 1000, b + 1) + intDiv(x, a + 1)',
  'if(b = 2, 0, intDiv(a, b - 2) + 1)',
  'greatest(a, 0) * least(b, 7)',
  'pow(a * b, 2) % 7',
  'intDiv(x * 10, b) * a',
  'a * a * a * a * a * a - b',
  'sign(a * a * a * a * a * a)',
  'toInt256(a) * b + 1',
  'a * b > x',
  'plus(a, multiply(b, negate(i)))',
  'if(a > 100, toInt8(a * 1000), 0)',
  "toUInt32(toIPv4OrNull(concat('200.1.2.', toString(a))))",
  'toTypeName((toUInt8(a > b) + (a IS NULL), -(a > b), CASE a WHEN 1 THEN 2 ELSE -300 END * 5, isNull(a) - 1))',
  'CASE WHEN a > 1 THEN NOT b ELSE i IS NULL END - CASE WHEN NOT a > 1 THEN x ELSE 1 END',
  'sign(a) - (sign(b) - sign(i)) + round(x) - arrayMax([x, 1.5])',
  '[1, ifNull(a, 0)] + [2, 3] - [1, 1]',
  'sign(a) * sign(b) * 2',
  'if(b = 2, 0, intDiv(a, b - 2) * sign(a))',
  'sign(a) * 2 > 0 AND true',
  'if(a > 1, toDate(t), NULL) + sign(a) - if(a > 1, toDate(t), NULL)',
  'bitCount(bitXor(toUInt64(i), toUInt64(a)))',
];

export async function checkOrdinaryExpressions(engine: Engine, texts = ORDINARY) {
  const rows = [{ a: 3n, b: 2n, i: -1n }, null];
  for (const text of texts) {
    const expected = await run(engine, text, rows, 'unguarded').catch(String);
    const found = await run(engine, text, rows).catch(String);
    expect.soft(expected, text).toBeInstanceOf(Array);
    expect.soft(found, text).toEqual(expected);
  }
}

/** These wrap around on purpose. */
const HASHES = [
  'toInt64(cityHash64(s, 1)) + toInt64(cityHash64(s, 2)) + toInt64(cityHash64(s, 3))',
  'abs(CAST(sipHash64(s) AS Int32)) % 100',
  '(cityHash64(s) * 31 + xxHash64(a)) % 1000',
  'toInt8(murmurHash3_32(s)) % 100000',
  'bitShiftRight(farmFingerprint64(s), 32)::Int8',
  'toInt16(bitXor(halfMD5(s), CRC32(s)))',
  'toInt16(ifNull(cityHash64(s), 0))',
  'toInt16(CASE WHEN i > 0 THEN cityHash64(s) ELSE cityHash64(a) END)',
  'toInt16(reinterpretAsUInt64(reverse(substring(MD5(s), 1, 8))))',
  'intHash64(toUInt64(i))',
  'cityHash64(toString(a * 31 + b))',
];

export async function checkHashes(engine: Engine) {
  const rows = [{ a: MAX, b: 2n ** 62n, i: -7n }, null];
  for (const text of HASHES) {
    expect.soft(await run(engine, text, rows).catch(String), text).toEqual(await run(engine, text, rows, 'unguarded'));
  }
}

/** Scores add up many terms. Each of these is 1 for the first seven of them, and 0 for the rest. */
export async function checkLongSums(engine: Engine) {
  const forms = [
    (n: number) => `CASE WHEN a > ${n} THEN 1 ELSE 0 END`,
    (n: number) => `(a > ${n})`,
    (n: number) => `toUInt8(a > ${n})`,
    (n: number) => `bitAnd(a > ${n}, 1)`,
    (n: number) => `sign(greatest(a - ${n}, 0)) * bitOr(b, 0)`,
  ];
  for (const form of forms) {
    const text = Array.from({ length: 40 }, (_, n) => form(n)).join(' + ');
    const query = derivedQuery(rowsOf([{ a: 7n, b: 1n, i: 0n }]), [{ name: 'v', type: 'int64', sql: text }], COLUMNS);
    const found = await engine.query(sql`SELECT v FROM (${query})`).catch((error) => String(error).slice(0, 200));
    expect.soft(found, form(0)).toEqual([{ v: 7n }]);
  }
}

export async function checkKnownOverflows(engine: Engine) {
  const row = [{ a: MAX, b: 2n ** 62n, i: -(2n ** 31n) }];
  const right = {
    'a * b > 0': 1,
    'b * 4 / 8 = b / 2': 1,
    '-i': 2n ** 31n,
    'intDiv(a * b, a)': 2n ** 62n,
    'i % 100000': -83648,
    'abs(a + a)': 2n * MAX,
    'ifNull(b, 0) * 4 * 0.5 > 0': 1,
    'if(a < 10, sign(a * b), 7)': 7,
    '4294967296 * 4294967296': 2n ** 64n,
    'arrayCount(v -> v * 4 > 0, r)': 2,
    'CASE WHEN b > 0 THEN a ELSE 0 END + a': 2n * MAX,
    'bitOr(a, 0) + bitOr(a, 0) - bitOr(a, 0)': MAX,
  };
  for (const [text, value] of Object.entries(right)) {
    expect.soft(await run(engine, text, row).catch(String), text).toEqual([String(value)]);
  }
  const failing = [
    'sign(a + 1)',
    'toInt32(a)',
    'a::Int32',
    'CAST(a AS INT)',
    "CAST(i, 'UInt32')",
    'toInt32(x * 1e10)',
    "toInt64(repeat(ifNull(s, ''), 5))",
    "toInt8(ifNull(s, ''))",
    'CAST(r AS Array(Int32))',
    'arraySum(r)',
    'arrayAvg(r)',
    'arrayProduct(r)',
    'arrayCumSum(r)',
    'arrayDifference([a, -a]::Array(Int64))',
    'dotProduct(r, r)',
    "arrayReduce('sum', r)",
    'arraySum(v -> v, r)',
    '[1, ifNull(a, 0)] + [2, 3]',
    'round(a, -1)',
    'lcm(b, 3)',
    'intExp2(length(s) * 20)',
    'a * a * a * a * a > 0',
    'arrayFold((sum, v) -> sum + v, CAST(r AS Array(Int64)), toInt64(ifNull(0, 0)))',
    'toInt256(a) * a * a * a * a',
    'sign(4294967296 * 4294967296)',
    'bitOr(i, i) % 100000',
    'bitOr(a, 0) - 1 + bitOr(a, 0) + 1',
    'bitOr(a, 0) + bitOr(a, 0) + arrayMax([x])',
    '(cityHash64(s) % 10 + 2) * a',
    '(bitAnd(cityHash64(s), 7) + 2) * a',
    'toUInt64(i)',
  ];
  for (const text of failing) {
    expect.soft(await run(engine, text, row).then(String, String), text).toMatch(/an integer overflows in/);
  }
}

/** An expression, and its exact value. `seen` is told of every intermediate value. */
interface Drawn {
  text: string;
  exact(row: Numbers, seen: (value: bigint) => void): bigint;
}

type Form = readonly [text: (p: string, q: string) => string, exact: (p: bigint, q: bigint) => bigint];

const FORMS: readonly Form[] = [
  [(p, q) => `(${p} + ${q})`, (p, q) => p + q],
  [(p, q) => `(${p} - ${q})`, (p, q) => p - q],
  [(p, q) => `(${p} * ${q})`, (p, q) => p * q],
  [(p, q) => `(${p} - ${q} * 3 + 1)`, (p, q) => p - q * 3n + 1n],
  [(p, q) => `multiply(${p}, ${q})`, (p, q) => p * q],
  [(p, q) => `plus(${p}, negate(${q}))`, (p, q) => p - q],
  [(p) => `(- ${p})`, (p) => -p],
  [(p) => `abs(${p})`, (p) => (p < 0n ? -p : p)],
  [(p) => `intDiv(${p}, -1)`, (p) => -p],
  [(p) => `(${p} DIV 5000000000)`, (p) => p / 5000000000n],
  [(p) => `(${p} % 100000)`, (p) => p % 100000n],
  [(p) => `toInt32(${p})`, (p) => p],
  [(p) => `CAST(${p} AS Int64)`, (p) => p],
  [(p) => `bitOr(${p}, 0)`, (p) => p],
  [(p, q) => `(${p} > ${q})`, (p, q) => BigInt(p > q)],
  [(p, q) => `if(i > 0, toInt64(${p}), toInt64(${q}))`, (p) => p],
  [(p, q) => `CASE WHEN i > 0 THEN toInt64(${p}) ELSE toInt64(${q}) END`, (p) => p],
  [(p, q) => `arrayMap(v -> v * ${q}, [${p}])[1]`, (p, q) => p * q],
  [(p, q) => `arraySum([toInt64(ifNull(${p}, 0)), toInt64(ifNull(${q}, 0))])`, (p, q) => p + q],
];

function draw(random: Random, depth: number): Drawn {
  if (depth === 0) {
    const name = random.pick(['a', 'b', 'i', 'a', 'b', undefined] as const);
    const constant = random.pick([1n, 7n, -3n, 200n]);
    return name ? { text: name, exact: (row) => row[name] } : { text: `(${constant})`, exact: () => constant };
  }
  const [text, exact] = random.pick(FORMS);
  const [p, q] = [draw(random, depth - 1), draw(random, random.int(depth))];
  const chooses = text('', '').includes('i > 0');
  return {
    text: text(p.text, q.text),
    exact(row, seen) {
      const [left, right] = [p.exact(row, seen), q.exact(row, seen)];
      const value = chooses && row.i <= 0n ? right : exact(left, right);
      for (const one of [left, right, value]) seen(one);
      return value;
    },
  };
}

/** Random integer expressions give what BigInt gives, or say that they overflow. */
export async function checkAgainstBigInt(engine: Engine, seed: number, count: number) {
  const random = seeded(seed);
  const large = [MAX, MIN, MIN + 1n, 2n ** 62n, 4000000000n, -3000000000n, 2n ** 32n, 2n ** 31n, -1n, 2n];
  const outcomes = { right: 0, failed: 0 };
  for (let round = 0; round < count; round++) {
    const { text, exact } = draw(random, 1 + random.int(3));
    const small = () => BigInt(random.int(9));
    const rows = [
      { a: small(), b: small(), i: small() },
      ...[0, 1].map(() => ({
        a: random.pick(large),
        b: random.pick(large),
        i: random.pick([-(2n ** 31n), 2n ** 31n - 1n, -7n]),
      })),
    ];
    for (const row of rows) {
      // Every integer type holds 0 to 127.
      let fitsEveryType = true;
      const expected = exact(row, (value) => {
        fitsEveryType &&= value >= 0n && value < 128n;
      });
      const found = await run(engine, text, [row]).catch(String);
      const failed = !fitsEveryType && /an integer overflows in|minimal signed number/.test(String(found));
      outcomes[failed ? 'failed' : 'right']++;
      if (!failed) expect.soft(found, `${text} on ${Object.values(row)}`).toEqual([String(expected)]);
      // On small numbers, an error is allowed only where the unguarded SQL is wrong.
      else if (row === rows[0])
        expect.soft(await run(engine, text, [row], 'unguarded').catch(String), text).not.toEqual([String(expected)]);
    }
  }
  expect(outcomes.failed).toBeGreaterThan(count / 10);
  expect(outcomes.right).toBeGreaterThan(count * 1.5);
}
