import { present } from '../shared/errors.js';
import { parseInstant } from '../shared/instant.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { reportedType } from '../values/sql-types.js';
import { asText, isList, type Value } from '../values/value.js';
import type { DescribedColumn } from './describe.js';

// ClickHouse 25.8 does not read every value exactly from text. It misses the last bit of some floats, whatever its
// settings, moves a time outside the years 1900 to 2299 to their edge, and misplaces fractions of a second before 1970.
// The format RowBinary carries each value as it is stored.

type Rows = readonly (readonly Value[])[];
type Encode = (value: Value, bytes: number[]) => void;

const DAY_MICROS = 86_400_000_000n;
const NULL_VARIANT = 255;
const scratch = Buffer.alloc(8);

/** Whether any of the columns holds floats or timestamps. */
export function needsBinary(columns: readonly DescribedColumn[]): boolean {
  return columns.some(({ type }) => /Float|DateTime/.test(type));
}

function pushLength(length: number, bytes: number[]): void {
  let rest = length;
  for (; rest > 127; rest >>>= 7) bytes.push((rest & 127) | 128);
  bytes.push(rest);
}

function pushInteger(integer: bigint, bits: number, bytes: number[]): void {
  for (let done = 0; done < bits; done += 64) {
    scratch.writeBigUInt64LE(BigInt.asUintN(64, integer >> BigInt(done)));
    pushScratch(Math.min(bits, 64) / 8, bytes);
  }
}

function pushScratch(length: number, bytes: number[]): void {
  for (let at = 0; at < length; at++) bytes.push(scratch.readUInt8(at));
}

const microsOf = (time: Value): bigint => present(parseInstant(asText(time)), 'time');

const SCALARS: Readonly<Record<string, Encode>> = {
  Bool: (value, bytes) => bytes.push(Number(value)),
  Float32: (value, bytes) => pushScratch(scratch.writeFloatLE(Number(value)), bytes),
  Float64: (value, bytes) => pushScratch(scratch.writeDoubleLE(Number(value)), bytes),
  Date32: (value, bytes) => pushInteger(microsOf(value) / DAY_MICROS, 32, bytes),
  "DateTime64(6, 'UTC')": (value, bytes) => pushInteger(microsOf(value), 64, bytes),
  String(value, bytes) {
    const text = Buffer.from(asText(value));
    pushLength(text.length, bytes);
    for (const byte of text) bytes.push(byte);
  },
};

function encoderOf(type: string): Encode {
  const bits = Number(/^U?Int(\d+)$/.exec(type)?.[1]);
  if (bits) return (value, bytes) => pushInteger(BigInt(String(value)), bits, bytes);
  const [, wrapper, inner] = /^(Nullable|LowCardinality|Variant|Array)\((.*)\)$/.exec(type) ?? [];
  if (inner === undefined) return present(SCALARS[type], `binary form of ${type}`);
  const encode = encoderOf(inner);
  if (wrapper === 'LowCardinality') return encode;
  if (wrapper === 'Array') {
    return (value, bytes) => {
      const items = isList(value) ? value : [];
      pushLength(items.length, bytes);
      for (const item of items) encode(item, bytes);
    };
  }
  // A Variant here has one member, whose number is 0. A Nullable that holds a value starts with 0 too.
  const nullMark = wrapper === 'Variant' ? NULL_VARIANT : 1;
  return (value, bytes) => {
    bytes.push(value === null ? nullMark : 0);
    if (value !== null) encode(value, bytes);
  };
}

/** Rows in the format RowBinary. Each holds one value for each of `columns`. */
export function encodeRowBinary(columns: readonly DescribedColumn[], rows: Rows): Buffer {
  const encoders = columns.map(({ type }) => encoderOf(type));
  const encoded = rows.map((row) => {
    const bytes: number[] = [];
    for (const [index, encode] of encoders.entries()) encode(row[index] ?? null, bytes);
    return Buffer.from(bytes);
  });
  return Buffer.concat(encoded);
}

/** The header that turns RowBinary into RowBinaryWithNamesAndTypes, whose types ClickHouse checks against the table's. */
export function rowBinaryHeader(columns: readonly DescribedColumn[]): Buffer {
  const bytes: number[] = [];
  pushLength(columns.length, bytes);
  const encode = encoderOf('String');
  for (const { name } of columns) encode(name, bytes);
  for (const { type } of columns) encode(type, bytes);
  return Buffer.from(bytes);
}

/** A table function that holds the rows, for use after `FROM`. There must be at least one. */
export function inlineRows(columns: readonly DescribedColumn[], rows: Rows): Sql {
  const structure = list(columns.map(({ name, type }) => sql`${identifier(name)} ${reportedType(type)}`));
  const data = encodeRowBinary(columns, rows).toString('base64');
  return sql`format(RowBinary, ${literal(structure.text)}, base64Decode(${literal(data)}))`;
}
