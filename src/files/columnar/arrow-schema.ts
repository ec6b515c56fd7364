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
import type { FileFacts } from './file-facts.js';
import { namedRangeIndex } from './pandas-index.js';

// ClickHouse reads a null list as an empty one, and cannot write a null list, so the Arrow library handles those.

// The copies below align the buffers to eight bytes, which the library requires.
arrow.compressionRegistry.set(arrow.CompressionType.LZ4_FRAME, {
  decode: (bytes) => Uint8Array.from(lz4.decompress(bytes)),
});
arrow.compressionRegistry.set(arrow.CompressionType.ZSTD, { decode: (bytes) => Uint8Array.from(unzstd(bytes)) });

async function withBatches<T>(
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

function copyChanged(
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

/** Reads the column metadata of an Arrow file that ClickHouse does not expose. `lists` names the array columns. */
export async function arrowFacts(
  workspace: Workspace,
  path: string,
  lists: readonly string[],
  position: Sql,
): Promise<FileFacts> {
  const readable = await withoutDate64(workspace, path);
  return withBatches(readable, async (reader) => {
    const index = namedRangeIndex(reader.schema.metadata.get('pandas'));
    const { fields } = reader.schema;
    const named = (test: (type: arrow.DataType) => boolean): string[] =>
      fields.filter(({ type }) => test(type)).map(({ name }) => name);
    const isWallClock = (type: arrow.DataType): boolean =>
      arrow.DataType.isTimestamp(type)
        ? !type.timezone
        : (type.children ?? []).some((child) => isWallClock(child.type));
    const nullRows = new Map<string, string>();
    let first = 0;
    for await (const batch of lists.length === 0 && !index ? [] : reader) {
      for (const name of lists) {
        const column = batch.getChild(name);
        if (!column?.nullCount) continue;
        const rows = Array.from({ length: column.length }, (_, row) => (column.isValid(row) ? '' : `${first + row}\n`));
        const file = nullRows.get(name) ?? workspace.scratchPath();
        nullRows.set(name, file);
        appendFileSync(file, rows.join(''));
      }
      first += batch.numRows;
    }
    const isNull = (file: string): Sql =>
      sql`${position} IN (SELECT row FROM ${engineFile(workspace, file, 'TabSeparated', sql`row UInt64`)})`;
    return {
      path: readable,
      index: index?.rows === first ? index : undefined,
      wallClocks: named(isWallClock),
      timesOfDay: named(arrow.DataType.isTime),
      binaries: named((type) => arrow.DataType.isBinary(type) || arrow.DataType.isLargeBinary(type)),
      nullLists: new Map([...nullRows].map(([name, file]) => [name, isNull(file)])),
    };
  });
}

/** Copies a file, turning each of these columns, written as a nullable struct around one list, into a nullable list. */
export function unwrapArrowLists(from: string, to: string, columns: readonly number[]): Promise<void> {
  return copyChanged(
    from,
    to,
    (field, index) =>
      columns.includes(index) ? new arrow.Field(field.name, field.type.children[0].type, true) : field,
    (data, index) => {
      const [list] = data.children;
      if (!list || !columns.includes(index)) return data;
      const buffers = { ...list.buffers, [arrow.BufferType.VALIDITY]: data.nullBitmap };
      return list.clone(list.type, list.offset, list.length, data.nullCount, buffers);
    },
  );
}
