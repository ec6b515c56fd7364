import { readFile } from 'node:fs/promises';
import * as arrow from 'apache-arrow';
import type { NamedFile } from '../files/open-input.js';
import type { Frame } from '../serving/frame.js';
import { present } from '../shared/errors.js';
import { formatInstant } from '../shared/instant.js';
import { fromText } from '../values/for-caller.js';

// Pushes and online reads take rows in memory, and check each value against its declared type. This gives them an
// Arrow file's values with nothing lost. Python has already decoded dictionaries and simplified the rarer types.

const { DataType, TimeUnit } = arrow;

const NANOS_PER_UNIT = {
  [TimeUnit.SECOND]: 1_000_000_000n,
  [TimeUnit.MILLISECOND]: 1_000_000n,
  [TimeUnit.MICROSECOND]: 1000n,
  [TimeUnit.NANOSECOND]: 1n,
};

/** A timestamp as text with all its digits. Arrow's own getter would round it to a float of milliseconds. */
function timeText(count: bigint, type: arrow.Timestamp): string {
  const nanos = count * NANOS_PER_UNIT[type.unit];
  const rest = ((nanos % 1000n) + 1000n) % 1000n;
  const micros = formatInstant((nanos - rest) / 1000n).slice(0, -1);
  return `${micros}${rest === 0n ? '' : String(rest).padStart(3, '0')}${type.timezone ? 'Z' : ''}`;
}

function valuesOf(vector: arrow.Vector): unknown[] {
  const { type } = vector;
  const each = <T>(convert: (value: T) => unknown, source: Iterable<T | null> = vector): unknown[] =>
    Array.from(source, (value) => (value === null ? null : convert(value)));
  if (DataType.isTimestamp(type)) {
    const counts = new arrow.Vector(vector.data.map((data) => data.clone(new arrow.Int64())));
    return each((count: bigint) => timeText(count, type), counts);
  }
  // As in any Arrow file, a duration is a number of nanoseconds, whatever its unit.
  if (DataType.isDuration(type)) return each((count: bigint) => count * NANOS_PER_UNIT[type.unit]);
  if (DataType.isDate(type)) return each((millis: number) => new Date(millis).toISOString().slice(0, -14));
  if (DataType.isList(type)) return each((items: arrow.Vector) => valuesOf(items));
  if (DataType.isStruct(type)) {
    const fields = type.children.map(({ name }, index) => [name, childValues(vector, index)] as const);
    return Array.from(vector, (value, row) =>
      value === null ? null : Object.fromEntries(fields.map(([name, values]) => [name, values[row]])),
    );
  }
  if (DataType.isMap(type)) return each(objectOfEntries, asListsOfEntries(vector, type));
  return [...vector];
}

function childValues(parent: arrow.Vector, index: number): unknown[] {
  const child = parent.getChildAt(index);
  return child ? valuesOf(child) : [];
}

/** A map has the layout of a list of keys and values. Read as that, its values are converted like any others. */
function asListsOfEntries(maps: arrow.Vector, type: arrow.Map_): arrow.Vector {
  const entries = new arrow.List(present(type.children[0], 'entries of a map'));
  return new arrow.Vector(maps.data.map((data) => data.clone(entries)));
}

function objectOfEntries(entries: arrow.Vector): unknown {
  const values = childValues(entries, 1);
  return Object.fromEntries(childValues(entries, 0).map((key, index) => [key, values[index]]));
}

export async function readFrame({ path, label }: NamedFile): Promise<Frame> {
  const table = arrow.tableFromIPC(await readFile(path));
  const columns = table.schema.fields.map(({ name }, index) => {
    const vector = table.getChildAt(index);
    return [name, vector ? valuesOf(vector) : []];
  });
  // As in any Arrow file, text that is declared `json` is the JSON itself.
  const documents: Frame['documents'] = (given) => given.map((cell) => fromText(cell, 'json'));
  return { label, length: table.numRows, columns: Object.fromEntries(columns), documents };
}
