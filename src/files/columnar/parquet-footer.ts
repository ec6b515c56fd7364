import { appendFileSync, statSync, truncateSync } from 'node:fs';
import { readBytes } from '../read-bytes.js';
import * as thrift from './thrift.js';

// Field numbers and values from Parquet's Thrift definition.
const FILE = { schema: 2, rows: 3, rowGroups: 4, keyValues: 5, columnOrders: 7 };
const KEY_VALUE = { key: 1, value: 2 };
const ROW_GROUP = { columns: 1 };
const CHUNK = { metadata: 3, path: 3 };
export const ELEMENT = { type: 1, repetition: 3, name: 4, children: 5, convertedType: 6, logicalType: 10 };
export const [REQUIRED, OPTIONAL, REPEATED] = [0, 1, 2];

const TAIL_BYTES = 8;

/** A field of a Parquet schema. A leaf names the column chunks that hold its values. */
export interface Field {
  readonly element: thrift.Struct;
  readonly children: readonly Field[];
  readonly chunk?: number;
}

export interface Footer {
  readonly offset: number;
  readonly metadata: thrift.Struct;
  readonly root: Field;
}

export const nameOf = ({ element }: Field): string => thrift.textAt(element, ELEMENT.name);
export const repetitionOf = ({ element }: Field): number | undefined => thrift.numberAt(element, ELEMENT.repetition);

export const rowsOf = ({ metadata }: Footer): number | undefined => thrift.numberAt(metadata, FILE.rows);

/** Equal for files whose schemas are. */
export function schemaOf({ metadata }: Footer): string {
  return Buffer.concat(thrift.structsAt(metadata, FILE.schema).map(thrift.encodeStruct)).toString('latin1');
}

/** The value of `key` in the file's key-value metadata. */
export function noteOf({ metadata }: Footer, key: string): string | undefined {
  const note = thrift.structsAt(metadata, FILE.keyValues).find((one) => thrift.textAt(one, KEY_VALUE.key) === key);
  return note && thrift.textAt(note, KEY_VALUE.value);
}

/** Throws a RangeError for a file that does not end in a footer. */
export function readFooter(path: string): Footer {
  const { size } = statSync(path);
  const tail = readBytes(path, Math.max(0, size - TAIL_BYTES), TAIL_BYTES);
  const offset = size - TAIL_BYTES - tail.readUInt32LE();
  if (offset < 4 || tail.toString('latin1', 4) !== 'PAR1') throw new RangeError('no Parquet footer');
  const metadata = thrift.decodeStruct(readBytes(path, offset, size - TAIL_BYTES - offset));
  const elements = thrift.structsAt(metadata, FILE.schema).values();
  let chunks = 0;
  const field = (): Field => {
    const element = elements.next().value;
    if (!element) throw new RangeError('the Parquet schema ends early');
    const count = thrift.numberAt(element, ELEMENT.children);
    return count
      ? { element, children: Array.from({ length: count }, field) }
      : { element, children: [], chunk: chunks++ };
  };
  return { offset, metadata, root: field() };
}

function elementsOf({ element, children }: Field): thrift.Struct[] {
  const count = children.length > 0 ? thrift.integer(children.length) : undefined;
  return [thrift.withFields(element, { [ELEMENT.children]: count }), ...children.flatMap(elementsOf)];
}

function leavesOf(field: Field, above: readonly string[]): { chunk: number; path: readonly string[] }[] {
  const path = [...above, nameOf(field)];
  return field.chunk === undefined
    ? field.children.flatMap((child) => leavesOf(child, path))
    : [{ chunk: field.chunk, path }];
}

/**
 * Rewrites a file's footer with a new schema over the same pages. Each leaf must keep its maximum definition and
 * repetition levels.
 */
export function replaceSchema(path: string, { offset, metadata, root }: Footer, fields: readonly Field[]): void {
  const leaves = fields.flatMap((field) => leavesOf(field, []));
  const rowGroups = thrift.structsAt(metadata, FILE.rowGroups).map((group) => {
    const chunks = thrift.structsAt(group, ROW_GROUP.columns);
    const renamed = leaves.map(({ chunk, path: names }) => {
      const described = thrift.withFields(thrift.structAt(chunks[chunk], CHUNK.metadata), {
        [CHUNK.path]: thrift.listOf(thrift.BINARY, names.map(thrift.text)),
      });
      return thrift.withFields(chunks[chunk], { [CHUNK.metadata]: described });
    });
    return thrift.withFields(group, { [ROW_GROUP.columns]: thrift.listOf(thrift.STRUCT, renamed) });
  });
  const orders = thrift.structsAt(metadata, FILE.columnOrders);
  const footer = thrift.encodeStruct(
    thrift.withFields(metadata, {
      [FILE.schema]: thrift.listOf(thrift.STRUCT, elementsOf({ ...root, children: fields })),
      [FILE.rowGroups]: thrift.listOf(thrift.STRUCT, rowGroups),
      [FILE.keyValues]: undefined,
      [FILE.columnOrders]:
        orders.length === 0
          ? undefined
          : thrift.listOf(
              thrift.STRUCT,
              leaves.flatMap(({ chunk }) => orders[chunk] ?? []),
            ),
    }),
  );
  const tail = Buffer.from('\0\0\0\0PAR1', 'latin1');
  tail.writeUInt32LE(footer.length);
  truncateSync(path, offset);
  appendFileSync(path, Buffer.concat([footer, tail]));
}
