import { appendFileSync, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import * as arrow from 'apache-arrow';
import { decompress as unzstd } from 'fzstd';
import lz4 from 'lz4js';
import type { Workspace } from '../../engine/workspace.js';
import { quote } from '../../shared/wording.js';
import { type Sql, sql } from '../../sql/sql.js';
import { engineFile } from '../engine-file.js';
import { arrowLeaves, durationsOf } from './arrow-leaves.js';
import { type ColumnFix, type FileFacts, pathKey } from './file-facts.js';
import { namedRangeIndex } from './pandas-index.js';

// ClickHouse reads a null list as an empty one, and cannot write a null list, so the Arrow library handles those.

// The copies below align the buffers to eight bytes, which the library requires.
arrow.compressionRegistry.set(arrow.CompressionType.LZ4_FRAME, {
  decode: (bytes) => Uint8Array.from(lz4.decompress(bytes)),
});
arrow.compressionRegistry.set(arrow.CompressionType.ZSTD, { decode: (bytes) => Uint8Array.from(unzstd(bytes)) });

const BINARY_TYPES = [arrow.Type.Binary, arrow.Type.LargeBinary, arrow.Type.BinaryView];

export async function withBatches<T>(
  path: string,
  use: (reader: arrow.AsyncRecordBatchStreamReader | arrow.AsyncRecordBatchFileReader) => Promise<T>,
): Promise<T> {
  const file = await open(path);
  try {
    const reader = await arrow.RecordBatchReader.from(file);
    return await use(await reader.open({ autoDestroy: false }));
  } finally {
    await file.close();
  }
}

export function copyChanged(
  from: string,
  to: string,
  changeField: (field: arrow.Field, index: number) => arrow.Field,
  changeData: (data: arrow.Data, index: number) => arrow.Data,
): Promise<void> {
  return withBatches(from, async (reader) => {
    const fields = reader.schema.fields.map(changeField);
    const schema = new arrow.Schema(fields, reader.schema.metadata);
    const writer = new arrow.RecordBatchFileWriter();
    const written = pipeline(Readable.from(writer), createWriteStream(to));
    writer.reset(undefined, schema);
    for await (const { data, numRows } of reader) {
      if (numRows === 0) continue;
      const children = data.children.map(changeData);
      writer.write(
        new arrow.RecordBatch(schema, arrow.makeData({ type: new arrow.Struct(fields), length: numRows, children })),
      );
    }
    writer.close();
    await written;
  });
}

const isDate64 = (type: arrow.DataType): boolean =>
  arrow.DataType.isDate(type) && type.unit === arrow.DateUnit.MILLISECOND;
const holdsDate64 = ({ type }: arrow.Field): boolean => isDate64(type) || (type.children ?? []).some(holdsDate64);

/** ClickHouse wraps a date64 into the years 1970 to 2106. The same bytes are safe as a timestamp with no zone. */
async function withoutDate64(workspace: Workspace, path: string): Promise<string> {
  const dated = await withBatches(path, async ({ schema }) => schema.fields.filter(holdsDate64));
  if (dated.length === 0) return path;
  const nested = dated.find(({ type }) => !isDate64(type));
  if (nested)
    throw new Error(`the column ${quote(nested.name)} holds date64 inside a list or a struct. Save it with date32`);
  const [copy, time] = [workspace.scratchPath(), new arrow.TimestampMillisecond()];
  await copyChanged(
    path,
    copy,
    (field) => (isDate64(field.type) ? new arrow.Field(field.name, time, field.nullable) : field),
    (data) => (isDate64(data.type) ? data.clone(time) : data),
  );
  return copy;
}

const childrenOf = (type: arrow.DataType): readonly arrow.Field[] => type.children ?? [];

/** The lists, maps and structs of a column that are not inside a list or a map, each with its `pathKey`. */
function containers(column: arrow.Vector | null, path: readonly string[]): [string, arrow.Vector][] {
  if (!column || childrenOf(column.type).length === 0) return [];
  const fields = arrow.DataType.isStruct(column.type) ? childrenOf(column.type) : [];
  return [
    [pathKey(path), column],
    ...fields.flatMap(({ name }, index) => containers(column.getChildAt(index), [...path, name])),
  ];
}

function hasListedNullStruct({ type, nullCount, children }: arrow.Data, listed = false): boolean {
  const isStruct = arrow.DataType.isStruct(type);
  return (
    (isStruct && listed && nullCount > 0) || children.some((child) => hasListedNullStruct(child, listed || !isStruct))
  );
}

/** Reads the column metadata of an Arrow file that ClickHouse does not expose. */
export async function arrowFacts(workspace: Workspace, path: string, position: Sql): Promise<FileFacts> {
  const readable = await withoutDate64(workspace, path);
  return withBatches(readable, async (reader) => {
    const index = namedRangeIndex(reader.schema.metadata.get('pandas'));
    const { fields } = reader.schema;
    const leaves = arrowLeaves(fields);
    const keysOf = (test: (type: arrow.DataType) => boolean): string[] =>
      leaves.filter(([, type]) => test(type)).map(([key]) => key);
    const nested = fields.filter(({ type }) => childrenOf(type).length > 0).map(({ name }) => name);
    const nullRows = new Map<string, string>();
    const listedNullStructs = new Set<string>();
    let first = 0;
    for await (const batch of nested.length === 0 && !index ? [] : reader) {
      if (batch.numRows === 0) continue;
      for (const [key, column] of nested.flatMap((name) => containers(batch.getChild(name), [name]))) {
        if (column.data.some((data) => hasListedNullStruct(data))) listedNullStructs.add(key);
        if (!column.nullCount) continue;
        const rows = Array.from({ length: column.length }, (_, row) => (column.isValid(row) ? '' : `${first + row}\n`));
        const file = nullRows.get(key) ?? workspace.scratchPath();
        nullRows.set(key, file);
        appendFileSync(file, rows.join(''));
      }
      first += batch.numRows;
    }
    const isNull = (file: string): Sql =>
      sql`${position} IN (SELECT row FROM ${engineFile(workspace, file, 'TabSeparated', sql`row UInt64`)})`;
    return {
      path: readable,
      index: index?.rows === first ? index : undefined,
      wallClocks: keysOf((type) => arrow.DataType.isTimestamp(type) && !type.timezone),
      timesOfDay: keysOf(arrow.DataType.isTime),
      binaries: keysOf((type) => BINARY_TYPES.includes(type.typeId)),
      durations: durationsOf(fields),
      listedNullStructs: [...listedNullStructs],
      nullLists: new Map([...nullRows].map(([key, file]) => [key, isNull(file)])),
    };
  });
}

/** Text and binary data have the same layout, so only the type changes. */
function binaryType(type: arrow.DataType): arrow.DataType {
  const [item] = childrenOf(type);
  return item ? new arrow.List(new arrow.Field(item.name, new arrow.Binary(), true)) : new arrow.Binary();
}

function asBinary(data: arrow.Data): arrow.Data {
  return data.clone(
    binaryType(data.type),
    data.offset,
    data.length,
    data.nullCount,
    data.buffers,
    data.children.map(asBinary),
  );
}

function unwrapped(data: arrow.Data): arrow.Data {
  const [list] = data.children;
  if (!list) return data;
  const buffers = { ...list.buffers, [arrow.BufferType.VALIDITY]: data.nullBitmap };
  return list.clone(list.type, list.offset, list.length, data.nullCount, buffers);
}

/** Copies a file, with the changes to its columns that ClickHouse cannot make while it writes them. */
export function fixArrowColumns(from: string, to: string, columns: readonly ColumnFix[]): Promise<void> {
  return copyChanged(
    from,
    to,
    (field, index) => {
      const { wrapped, binary } = columns[index] ?? {};
      if (!wrapped && !binary) return field;
      const type = wrapped ? field.type.children[0].type : field.type;
      return new arrow.Field(field.name, binary ? binaryType(type) : type, true);
    },
    (written, index) => {
      const data = columns[index]?.wrapped ? unwrapped(written) : written;
      return columns[index]?.binary ? asBinary(data) : data;
    },
  );
}
