import { present } from '../shared/errors.js';
import { parseInstant } from '../shared/instant.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { splitType } from '../values/parsing/nested-value.js';
import { reportedType } from '../values/sql-types.js';
import { asText, isList, isRecord, type Value } from '../values/value.js';
import { ByteWriter } from './byte-writer.js';
import type { DescribedColumn } from './describe.js';

// ClickHouse 25.8 does not read every value exactly from text. It misses the last bit of some floats, whatever its
// settings, moves a time outside the years 1900 to 2299 to their edge, and misplaces fractions of a second before 1970.
// The format RowBinary carries each value as it is stored.

type Rows = readonly (readonly Value[])[];
export type Encode = (value: Value, out: ByteWriter) => void;

const DAY_MICROS = 86_400_000_000n;
const NULL_VARIANT = 255;

/** Whether any of the columns holds floats or timestamps. */
export function needsBinary(columns: readonly DescribedColumn[]): boolean {
  return columns.some(({ type }) => /Float|DateTime/.test(type));
}

function integerEncoder(bits: number): Encode {
  if (bits === 32) return (value, out) => out.int32(Number(value));
  return (value, out) => {
    const integer = typeof value === 'bigint' ? value : BigInt(String(value));
    if (bits === 64) out.int64(integer);
    else for (let done = 0; done < bits; done += 8) out.byte(Number(BigInt.asUintN(8, integer >> BigInt(done))));
  };
}

const microsOf = (time: Value): bigint => present(parseInstant(asText(time)), 'time');

function digitsAt(text: string, start: number, end: number): number {
  let number = 0;
  for (let at = start; at < end; at++) number = number * 10 + text.charCodeAt(at) - 48;
  return number;
}

/** A time in the form in which Hindcast holds it is read by position, since parsing costs more than the rest of a row. */
function writeTime(time: Value, out: ByteWriter): void {
  const text = asText(time);
  const year = text.length === 27 && text[19] === '.' && text[26] === 'Z' ? digitsAt(text, 0, 4) : 0;
  // A double holds the microseconds of these years exactly.
  if (year < 1700 || year > 2200) {
    out.int64(microsOf(text));
    return;
  }
  const day = Date.UTC(year, digitsAt(text, 5, 7) - 1, digitsAt(text, 8, 10));
  const seconds = digitsAt(text, 11, 13) * 3600 + digitsAt(text, 14, 16) * 60 + digitsAt(text, 17, 19);
  out.safeInt64(day * 1000 + seconds * 1e6 + digitsAt(text, 20, 26));
}

const SCALARS: Readonly<Record<string, Encode>> = {
  Bool: (value, out) => out.byte(Number(value)),
  Float32: (value, out) => out.float32(Number(value)),
  Float64: (value, out) => out.float64(Number(value)),
  Date32: (value, out) => out.int32(Number(microsOf(value) / DAY_MICROS)),
  "DateTime64(6, 'UTC')": writeTime,
  String: (value, out) => out.text(asText(value)),
};

/** For a tuple with named members, whose value is an object. */
function tupleEncoder(members: readonly string[]): Encode {
  const encoders = members.map((member) => {
    const space = member.indexOf(' ');
    return { name: member.slice(0, space), encode: encoderOf(member.slice(space + 1)) };
  });
  return (value, out) => {
    for (const { name, encode } of encoders) encode(isRecord(value) ? Reflect.get(value, name) : null, out);
  };
}

/** Returns a function that writes a value of a ClickHouse type in the format RowBinary. */
export function encoderOf(type: string): Encode {
  const bits = Number(/^U?Int(\d+)$/.exec(type)?.[1]);
  if (bits) return integerEncoder(bits);
  if (type.startsWith('Tuple')) return tupleEncoder(splitType(type)[1]);
  const [, wrapper, inner] = /^(Nullable|LowCardinality|Variant|Array)\((.*)\)$/.exec(type) ?? [];
  if (inner === undefined) return present(SCALARS[type], `binary form of ${type}`);
  const encode = encoderOf(inner);
  if (wrapper === 'LowCardinality') return encode;
  if (wrapper === 'Array') {
    return (value, out) => {
      const items = isList(value) ? value : [];
      out.varint(items.length);
      for (const item of items) encode(item, out);
    };
  }
  // A Variant here has one member, whose number is 0. A Nullable that holds a value starts with 0 too.
  const nullMark = wrapper === 'Variant' ? NULL_VARIANT : 1;
  return (value, out) => {
    out.byte(value === null ? nullMark : 0);
    if (value !== null) encode(value, out);
  };
}

/** Rows in the format RowBinary. Each holds one value for each of `columns`. */
export function encodeRowBinary(columns: readonly DescribedColumn[], rows: Rows): Buffer {
  const encoders = columns.map(({ type }) => encoderOf(type));
  const out = new ByteWriter();
  for (const row of rows) for (const [index, encode] of encoders.entries()) encode(row[index] ?? null, out);
  return out.bytes;
}

/** The header that turns RowBinary into RowBinaryWithNamesAndTypes, whose types ClickHouse checks against the table's. */
export function rowBinaryHeader(columns: readonly DescribedColumn[]): Buffer {
  const out = new ByteWriter();
  out.varint(columns.length);
  for (const { name } of columns) out.text(name);
  for (const { type } of columns) out.text(type);
  return out.bytes;
}

/** A table function that holds the rows, for use after `FROM`. There must be at least one. */
export function inlineRows(columns: readonly DescribedColumn[], rows: Rows): Sql {
  const structure = list(columns.map(({ name, type }) => sql`${identifier(name)} ${reportedType(type)}`));
  const data = encodeRowBinary(columns, rows).toString('base64');
  return sql`format(RowBinary, ${literal(structure.text)}, base64Decode(${literal(data)}))`;
}
