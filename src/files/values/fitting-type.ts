import type { Engine } from '../../engine/engine.js';
import { present } from '../../shared/errors.js';
import { matchesWhole } from '../../sql/bind.js';
import { type Sql, sql } from '../../sql/sql.js';
import { convert } from '../../values/parsing/convert.js';
import type { ValueType } from '../../values/value-type.js';
import type { RawRows } from '../raw-rows.js';
import { survey } from './survey.js';

/** Types that are only a guess until every value is checked, each with the types to try before falling back to text. */
export const CANDIDATES = [
  ['date', ['date']],
  ['array<float64>', ['array<int64>', 'array<float64>']],
  ['array<bool>', ['array<bool>']],
  ['array<string>', ['array<string>']],
] as const;

type Candidate = (typeof CANDIDATES)[number][1][number];

function isListOf(text: Sql, type: ValueType, item: string): Sql {
  const value = present(convert(text, 'String', type, { rounding: 'down' }), 'conversion');
  return sql`${matchesWhole(text, String.raw`\[(?:[\s,]|null|${item})*\]`)} AND ${value} IS NOT NULL`;
}

/** Whether a type holds a value without conversion: `1.0` is not an integer, and `1` is not a string. */
const HOLDS: Record<Candidate, (text: Sql) => Sql> = {
  date: (text) => sql`${text} BETWEEN '1900' AND '2300'`,
  'array<int64>': (text) => isListOf(text, 'array<int64>', String.raw`-?\d+`),
  'array<float64>': (text) =>
    isListOf(text, 'array<float64>', String.raw`-?\d{1,15}\b|-?\d+[.e][\d.e+-]*|nan|-?infinity`),
  'array<bool>': (text) => isListOf(text, 'array<bool>', 'true|false'),
  'array<string>': (text) => isListOf(text, 'array<string>', String.raw`"(?:[^"\\]|\\.)*"`),
};

/** For each column, the first of `types` that holds all its values, or else string. */
export async function firstFitting(
  engine: Engine,
  files: readonly RawRows[],
  names: readonly string[],
  types: readonly Candidate[],
): Promise<Map<string, ValueType>> {
  const fitting = new Map<string, ValueType>(names.map((name) => [name, 'string']));
  let open = names;
  for (const type of types) {
    const misfits = await survey(engine, files, open, {
      type,
      tests: (text) => [['misfit', sql`NOT (${HOLDS[type](text)})`]],
    });
    for (const [index, name] of open.entries()) if (misfits[index]?.size === 0) fitting.set(name, type);
    open = open.filter((name) => fitting.get(name) === 'string');
  }
  return fitting;
}
