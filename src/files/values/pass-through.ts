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
import { type Classifier, survey } from './survey.js';

/** How a pass-through column is stored: as one of Hindcast's types, or in its native ClickHouse type. */
export type PassThrough = { readonly type: ValueType } | { readonly type?: undefined; readonly native: Sql };

export function passThroughType(passThrough: PassThrough): Sql {
  return passThrough.type ? nullableType(passThrough.type) : passThrough.native;
}

/**
 * The request that loads a pass-through column. Its times are read as UTC, so that `--timezone` does not shift them.
 */
export function wantedOf(column: string, passThrough: PassThrough): Wanted {
  if (!passThrough.type) return { column, ...passThrough };
  return { column, type: passThrough.type, format: { number: 'plain', timezone: 'UTC' } };
}

/** The type that follows from the kinds of a column's cells. Undefined if its values must be inspected. */
function markedType(kinds: ReadonlySet<Kind>): ValueType | undefined {
  const [only, other] = [...kinds].filter((kind) => kind !== 'list');
  if (kinds.has('list') && !only?.startsWith('list')) return only ? 'string' : 'array<string>';
  if (only === undefined || (kinds.has('number') && (!other || (kinds.size === 2 && kinds.has('string')))))
    return undefined;
  if (kinds.size === 2 && kinds.has('date') && kinds.has('timestamp')) return 'timestamp';
  if (other) return 'string';
  if (only === 'bool' || only === 'date' || only === 'timestamp') return only;
  if (only === 'binary') return 'bytes';
  if (only === 'list of binary') return 'array<bytes>';
  if (only === 'list of number') return 'array<float64>';
  if (only === 'list of bool') return 'array<bool>';
  return only === 'list of string' ? 'array<string>' : 'string';
}

function nativePassThrough(name: string, columns: readonly RawColumn[], label: string): PassThrough {
  const types = new Set(columns.map(({ type }) => baseType(type)).filter((type) => type !== 'Nothing'));
  const [type, other] = types;
  if (other)
    throw new HindcastError(
      `the files of ${label} disagree on ${quote(name)}: it is ${type} in some and ${other} in others. Save it with one type in all.`,
    );
  if (type === undefined) return { type: 'string' };
  // A struct or a map passes through unchanged, so the durations in it keep the unit of their file.
  if (new Set(columns.flatMap(({ innerUnits }) => innerUnits ?? [])).size > 1)
    throw new HindcastError(
      `the files of ${label} disagree on the unit of a duration inside ${quote(name)}. Save it with one unit in all.`,
    );
  if (columns.some(({ duration }) => duration) && !type.startsWith('Array(Array'))
    return { type: type.startsWith('Array') ? 'array<int64>' : 'int64' };
  if (type === DAY_COUNT) return { type: 'date' };
  // A table cannot have a column of type Array(Nothing).
  if (/^Array\((Nullable\()?Nothing/.test(type)) return { type: 'array<string>' };
  if (!columns.some((column) => /^(Variant\(Array|(LowCardinality\()?Nullable)/.test(column.type)))
    return { native: reportedType(type) };
  return { native: reportedType(type.startsWith('Array') ? `Variant(${type})` : `Nullable(${type})`) };
}

/**
 * Finds binary values that are not UTF-8. Such a column passes through as `bytes`. Many programs save plain text as
 * binary, so any other stays text.
 */
const BYTE_PATTERNS: Classifier<'bytes'> = {
  type: 'string',
  tests: (text) => [['bytes', sql`NOT isValidUTF8(${text})`]],
};

export async function findPassThroughs(
  engine: Engine,
  files: readonly RawRows[],
  names: readonly string[],
  label: string,
  options: ReadOptions,
): Promise<Map<string, PassThrough>> {
  const passThroughs = new Map<string, PassThrough>();
  const marked = new Set<string>();
  const textual = new Set<string>();
  for (const name of names) {
    const columns = files.map(({ header }) => header.require(name));
    const kinds = new Set(columns.flatMap((column) => [...(column.kinds ?? [])]));
    const type = markedType(kinds);
    if (kinds.has('number')) marked.add(name);
    if (columns.some((column) => column.kinds)) textual.add(name);
    if (!textual.has(name)) passThroughs.set(name, nativePassThrough(name, columns, label));
    else if (type) passThroughs.set(name, { type });
  }
  const open = names.filter((name) => !passThroughs.has(name));
  for (const [name, type] of await plainTypes(engine, files, open, marked, options)) passThroughs.set(name, { type });
  for (const [assumed, types] of CANDIDATES) {
    const doubtful = names.filter(
      (name) => passThroughs.get(name)?.type === assumed && (assumed === 'date' || textual.has(name)),
    );
    for (const [name, type] of await firstFitting(engine, files, doubtful, types)) passThroughs.set(name, { type });
  }
  const binaries = names.filter((name) => files.some(({ header }) => header.require(name).binary));
  for (const [index, found] of (await survey(engine, files, binaries, BYTE_PATTERNS)).entries()) {
    if (found.size === 0) continue;
    const name = present(binaries[index], 'column');
    const { text: type } = passThroughType(present(passThroughs.get(name), 'type'));
    if (/Tuple\(|Map\(|Array\(Array/.test(type)) {
      throw new HindcastError(
        `${label}: the column ${quote(name)} has binary data nested in it. Give that a column of its own, or leave it out.`,
      );
    }
    passThroughs.set(name, { type: type.includes('Array(') ? 'array<bytes>' : 'bytes' });
  }
  return passThroughs;
}
