import { expect, test } from 'vitest';
import { literal, Sql, sql, userSql } from '../../src/sql/sql.js';
import { tokenize } from '../../src/sql/tokens.js';
import { LINE_WIDTH, wrapLines } from '../../src/sql/wrap-lines.js';
import { seeded } from '../support/random.js';

const solidTokens = (text: string) => tokenize(text, []).filter(({ kind }) => kind !== 'space');
const widest = (text: string) => Math.max(...text.split('\n').map((line) => line.length));

test('wrapping changes only the white space between tokens', () => {
  const random = seeded(1);
  const atoms = ["'a, (b) AND c'", "'it\\'s -- ['", '`odd, name`', "{end:DateTime64(6, 'UTC')}", '-1.5e-3', 't.1'];
  const draw = (depth: number): string => {
    if (depth === 0) return random.pick(atoms);
    const [a, b] = [draw(depth - 1), draw(random.int(depth))];
    return random.pick([`f(${a}, ${b})`, `[${a}, ${b}][1]`, `${a} >= ${b}`, `(${a} OR ${b})`, `g(x -> ${a} - ${b})`]);
  };
  for (let round = 0; round < 200; round++) {
    const text = `SELECT ${draw(7)} AS x`;
    const wrapped = wrapLines(new Sql(text));
    expect(solidTokens(wrapped)).toEqual(solidTokens(text));
    expect(wrapped).not.toMatch(/\{[^}]*\n|>\s+=|-\s+>/);
    expect(widest(wrapped)).toBeLessThanOrEqual(LINE_WIDTH);
  }
});

test('a long comment continues as a comment', () => {
  const lines = wrapLines(new Sql(`  -- ${'word, '.repeat(40)}end`)).split('\n');
  expect(lines.map((line) => line.slice(0, 9))).toEqual(['  -- word', '  -- word']);
});

test('lines that a break could change are left alone', () => {
  const long = 'a, '.repeat(60);
  for (const statement of [
    sql`SELECT ${userSql(`'first\n${long}\nlast'`)}`,
    sql`SELECT ${userSql(`$$${long}$$`)}`,
    sql`SELECT ${userSql(`1 # ${long}`)}`,
    new Sql(`SELECT 1 -- ${long}end`),
    literal(long),
  ]) {
    expect(wrapLines(statement)).toBe(statement.text);
  }
});
