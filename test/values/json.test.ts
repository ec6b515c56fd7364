import fc from 'fast-check';
import { LosslessNumber } from 'lossless-json';
import { expect, test } from 'vitest';
import { list, literal, sql } from '../../src/sql/sql.js';
import { coerce } from '../../src/values/coerce.js';
import { JsonText, readJson } from '../../src/values/json-value.js';
import { convert } from '../../src/values/parsing/convert.js';
import { jsonMember } from '../../src/values/parsing/parse-json.js';
import { openScratchEngine } from '../support/scratch-engine.js';

const PIECES = ['{', '}', '[', ']', ':', ',', ' ', '\n', '"a"', '"1 \\" NaN"', '"\\\\"', '"', '1', '0', '-', '.', 'e'];
const WORDS = [
  'null',
  'true',
  'NaN',
  'Infinity',
  '1e999',
  '1.10',
  '9'.repeat(30),
  '"é"',
  '\x01',
  '{1:2}',
  '{"a":',
  '"\t"',
];

test('text is read as JSON in SQL as it is in JavaScript', async () => {
  const engine = await openScratchEngine();
  const pieces = fc.array(fc.constantFrom(...PIECES, ...WORDS), { maxLength: 5 }).map((some) => some.join(''));
  const values = fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.stringify(value, null, 1));
  const texts = [...fc.sample(pieces, { seed: 15, numRuns: 4000 }), ...fc.sample(values, { seed: 15, numRuns: 300 })];
  const rows = await engine.query(
    sql`SELECT ${convert(sql`cell`, 'String', 'json', { rounding: 'up' })!} AS v FROM (SELECT arrayJoin([${list(texts.map(literal))}]) AS cell)`,
  );
  expect(rows.map(({ v }, index) => [texts[index], v])).toEqual(
    texts.map((text) => [text, coerce(new JsonText(text), 'json') ?? null]),
  );
  expect(rows.filter(({ v }) => v !== null).length).toBeGreaterThan(500);
});

test('numbers keep their digits, in a member and in JavaScript', async () => {
  const engine = await openScratchEngine();
  const inner = '[123456789012345678901234567890,0.123456789012345678,1.5,"9007199254740993"]';
  const [row] = await engine.query(sql`SELECT ${jsonMember(literal(`{"a": {"b": ${inner}}}`), ['a', 'b'])} AS v`);
  expect(row!.v).toBe(inner);
  const value = readJson(inner);
  expect(value).toEqual([
    123456789012345678901234567890n,
    new LosslessNumber('0.123456789012345678'),
    1.5,
    '9007199254740993',
  ]);
  expect(coerce(value, 'json')).toBe(inner);
});

test('what JSON cannot hold is refused', () => {
  const loop: unknown[] = [];
  loop.push(loop);
  for (const value of [[Infinity], new Map(), { a: Buffer.from('a') }, loop, () => 1])
    expect(coerce(value, 'json')).toBeUndefined();
});
