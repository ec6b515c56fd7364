import type { Engine } from '../engine/engine.js';
import type { RawRows } from '../files/raw-rows.js';
import { NUMBER_PATTERNS } from '../files/values/number-format.js';
import { findPassThroughs } from '../files/values/pass-through.js';
import { type Classifier, countOf, holdsOnly, type Survey, survey } from '../files/values/survey.js';
import { present } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { matchesWhole } from '../sql/bind.js';
import { list, literal, type Sql, sql } from '../sql/sql.js';
import { calendarPattern } from '../values/parsing/parse-time.js';
import type { ReadOptions } from '../values/read-options.js';
import { baseType } from '../values/sql-types.js';
import { isText, type ScalarType, type ValueType } from '../values/value-type.js';

/** A column of a source, with the type that its values suggest. */
export interface InferredColumn {
  readonly column: string;
  readonly type: ValueType;
}

/** The rows of a source, ready to be surveyed. */
export interface Examined {
  readonly engine: Engine;
  readonly label: string;
  readonly files: readonly RawRows[];
  readonly options: ReadOptions;
  /** Tells the user of a choice that was made for them. */
  note(text: string): void;
}

const SAMPLE_ROWS = 1000;

/** The value type for each family of ClickHouse's types. The first match counts. */
const NATIVE_TYPES: readonly (readonly [RegExp, ScalarType])[] = [
  [/^(Int(8|16|32)|UInt(8|16))$/, 'int32'],
  [/^U?Int\d+$|^Decimal\(\d+, 0\)$/, 'int64'],
  [/^(Float32|BFloat16)$/, 'float32'],
  [/^(Float|Decimal)/, 'float64'],
  [/^Bool$/, 'bool'],
  [/^DateTime/, 'timestamp'],
  [/^Date/, 'date'],
  [/^(Array|Tuple|Map|JSON)\b/, 'json'],
];

function nativeType(type: string): ValueType {
  const scalar = (base: string): ScalarType => NATIVE_TYPES.find(([pattern]) => pattern.test(base))?.[1] ?? 'string';
  const item = /^Array\((.*)\)$/s.exec(baseType(type))?.[1];
  if (item === undefined || /Array\(|Tuple\(|Map\(/.test(item)) return scalar(baseType(type));
  return `array<${scalar(baseType(item))}>`;
}

/** A `code` is made of digits, but as a number it would lose its leading zeros, its plus sign or its last digits. */
type Look = 'code' | 'whole' | 'fraction' | 'truth' | 'instant' | 'day' | 'text';

const LOOKS: Classifier<Look> = {
  type: 'int64',
  tests(text) {
    const matches = (pattern: string): Sql => sql`match(${text}, ${literal(pattern)})`;
    const formats = ['iso', 'ymd', 'dmy', 'day-name', 'name-day'] as const;
    const calendar = sql`(${list(
      formats.map((format) => matches(calendarPattern(format))),
      ' OR ',
    )})`;
    return [
      ['code', matchesWhole(text, String.raw`\s*(?:[+]\d[\d ]*|-?0\d+|-?\d{16,})\s*`)],
      ['whole', matchesWhole(text, String.raw`\s*-?\d+\s*`)],
      ['truth', matchesWhole(text, String.raw`\s*(?:true|false)\s*`)],
      ['instant', sql`${matches(String.raw`\d:\d|\dT\d`)} AND ${calendar}`],
      ['day', calendar],
      ['code', matches(String.raw`^\s*-?0\d`)],
      ...NUMBER_PATTERNS.tests(text).map(([, test]) => ['fraction', test] as const),
      ['text', sql`true`],
    ];
  },
};

/** The type of a column of text that is not all plain numbers. */
function typeByLooks({ note }: Examined, column: string, found: Survey<Look>): ScalarType {
  if (found.size === 0) note(`${quote(column)} has no values, so its type is a guess.`);
  else if (holdsOnly(found, 'whole')) return 'int64';
  else if (holdsOnly(found, 'whole', 'fraction')) return 'float64';
  else if (holdsOnly(found, 'truth')) return 'bool';
  else if (holdsOnly(found, 'day')) return 'date';
  else if (holdsOnly(found, 'day', 'instant')) return 'timestamp';
  const odd = found.get('text') ?? found.get('code');
  if (odd && countOf(found, 'whole', 'fraction', 'day', 'instant') > countOf(found, 'text', 'code')) {
    note(
      `${quote(column)} is read as text, because of values like ${quote(odd.text)} at ${odd.place.replace(/,$/, '')}.`,
    );
  }
  return 'string';
}

/** Finds each column's type: the one that its file gives it or, for text, the one that all its values have. */
export async function inferTypes(examined: Examined, names: readonly string[]): Promise<InferredColumn[]> {
  const { engine, files, label, options, note } = examined;
  const types = new Map<string, ValueType>();
  const texts: string[] = [];
  for (const [name, found] of await findPassThroughs(engine, files, names, label, options)) {
    const columns = files.map(({ header }) => header.require(name));
    const kinds = columns.flatMap((column) => [...(column.kinds ?? [])]);
    const nested = kinds.includes('object') || kinds.includes('list of object');
    const type = nested ? 'json' : found.type === undefined ? nativeType(found.native.text) : found.type;
    types.set(name, type);
    if (isText(type) && columns.some((column) => column.kinds)) texts.push(name);
    if (columns.some((column) => /Decimal\(\d+, [1-9]/.test(column.type))) {
      note(`${quote(name)} holds decimals, which are read as floats. To keep every digit, declare it a string.`);
    }
  }
  // Most columns of text show that in their first rows, and need no full pass.
  const samples = await survey(engine, files, texts, LOOKS, SAMPLE_ROWS);
  const open = texts.filter((_, index) => {
    const found = present(samples[index], 'survey');
    return countOf(found, 'text') <= countOf(found, 'whole', 'fraction', 'day', 'instant');
  });
  for (const [index, found] of (await survey(engine, files, open, LOOKS)).entries()) {
    const name = present(open[index], 'column');
    const type = typeByLooks(examined, name, found);
    // JSON and workbooks tell numbers from text, so there "12" is meant as text.
    const quoted = files.some(({ header }) => header.require(name).kinds?.has('string'));
    types.set(name, quoted && holdsOnly(found, 'whole', 'fraction') ? 'string' : type);
  }
  return names.map((column) => ({ column, type: present(types.get(column), 'type') }));
}
