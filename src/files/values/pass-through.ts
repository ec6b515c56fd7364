import type { Engine } from '../../engine/engine.js';
import { HindcastError, present } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { type Sql, sql } from '../../sql/sql.js';
import { DAY_COUNT } from '../../values/parsing/convert.js';
import type { ReadOptions } from '../../values/read-options.js';
import { baseType, nullableType, reportedType } from '../../values/sql-types.js';
import type { ValueType } from '../../values/value-type.js';
import type { Kind, RawColumn, RawRows } from '../raw-rows.js';
import { CANDIDATES, firstFitting } from './fitting-type.js';
import type { Wanted } from './load-rows.js';
import { plainTypes } from './plain-types.js';
import { type Looks, survey } from './survey.js';

/** How a column that is only passed through is kept: read as one of Hindcast's types, or in the type that it has. */
export type Passage =
  { readonly type: ValueType } | { readonly type?: undefined; readonly native: Sql; readonly hex?: boolean };

export function passageType(passage: Passage): Sql {
  return passage.type ? nullableType(passage.type) : passage.native;
}

/** A time that passes through is not moved by the zone. */
export function wantedOf(column: string, passage: Passage): Wanted {
  if (!passage.type) return { column, ...passage };
  return { column, type: passage.type, format: { number: 'plain', timezone: 'UTC' } };
}

/** The type that a column's marks settle. Undefined when its values must be looked at. */
function markedType(kinds: ReadonlySet<Kind>): ValueType | undefined {
  const [only, other] = [...kinds].filter((kind) => kind !== 'list');
  if (kinds.has('list') && !only?.startsWith('list')) return only ? 'string' : 'array<string>';
  if (only === undefined || (kinds.has('number') && (!other || (kinds.size === 2 && kinds.has('string')))))
    return undefined;
  if (kinds.size === 2 && kinds.has('date') && kinds.has('timestamp')) return 'timestamp';
  if (other) return 'string';
  if (only === 'bool' || only === 'date' || only === 'timestamp') return only;
  if (only === 'list of number') return 'array<float64>';
  if (only === 'list of bool') return 'array<bool>';
  return only === 'list of string' ? 'array<string>' : 'string';
}

export function nativePassage(name: string, columns: readonly RawColumn[], label: string): Passage {
  const types = new Set(columns.map(({ type }) => baseType(type)).filter((type) => type !== 'Nothing'));
  const [type, other] = types;
  if (other)
    throw new HindcastError(
      `the files of ${label} disagree on ${quote(name)}: it is ${type} in some and ${other} in others. Save it with one type in all.`,
    );
  if (type === undefined || columns.some(({ timeOfDay }) => timeOfDay)) return { type: 'string' };
  if (type === DAY_COUNT) return { type: 'date' };
  // A table has no column of nothing.
  if (/^Array\((Nullable\()?Nothing/.test(type)) return { type: 'array<string>' };
  if (!columns.some((column) => /^(Variant\(Array|(LowCardinality\()?Nullable)/.test(column.type)))
    return { native: reportedType(type) };
  return { native: reportedType(type.startsWith('Array') ? `Variant(${type})` : `Nullable(${type})`) };
}

/** Bytes that are not text would make a result that no other program reads. */
const BYTE_LOOKS: Looks<'bytes'> = { type: 'string', tests: (text) => [['bytes', sql`NOT isValidUTF8(${text})`]] };

export async function findPassages(
  engine: Engine,
  files: readonly RawRows[],
  names: readonly string[],
  label: string,
  options: ReadOptions,
): Promise<Map<string, Passage>> {
  const passages = new Map<string, Passage>();
  const marked = new Set<string>();
  const textual = new Set<string>();
  for (const name of names) {
    const columns = files.map(({ header }) => header.require(name));
    const kinds = new Set(columns.flatMap((column) => [...(column.kinds ?? [])]));
    const type = markedType(kinds);
    if (kinds.has('number')) marked.add(name);
    if (columns.some((column) => column.kinds)) textual.add(name);
    if (!textual.has(name)) passages.set(name, nativePassage(name, columns, label));
    else if (type) passages.set(name, { type });
  }
  const open = names.filter((name) => !passages.has(name));
  for (const [name, type] of await plainTypes(engine, files, open, marked, options)) passages.set(name, { type });
  for (const [assumed, types] of CANDIDATES) {
    const doubtful = names.filter(
      (name) => passages.get(name)?.type === assumed && (assumed === 'date' || textual.has(name)),
    );
    for (const [name, type] of await firstFitting(engine, files, doubtful, types)) passages.set(name, { type });
  }
  const binaries = names.filter((name) => files.some(({ header }) => header.require(name).binary));
  for (const [index, found] of (await survey(engine, files, binaries, BYTE_LOOKS)).entries()) {
    if (found.size > 0) passages.set(present(binaries[index], 'column'), { native: nullableType('string'), hex: true });
  }
  return passages;
}
