import * as arrow from 'apache-arrow';
import type { Workspace } from '../../engine/workspace.js';
import { copyChanged, withBatches } from './arrow-schema.js';

// pandas gives Arrow's null type to a column that holds only None, and to the items of lists that are all empty.
// ClickHouse refuses a file that has this type. Null text stands in for it, since that fits any declared type.

const { DataType } = arrow;

function holdsNullType(type: arrow.DataType): boolean {
  return DataType.isNull(type) || (DataType.isList(type) && holdsNullType(type.valueType));
}

/** The type must pass `holdsNullType`. */
function textType(type: arrow.DataType): arrow.DataType {
  if (!DataType.isList(type)) return new arrow.Utf8();
  return new arrow.List(new arrow.Field(type.valueField.name, textType(type.valueType), true));
}

function asText(data: arrow.Data): arrow.Data {
  const { type, offset, length, nullCount, buffers, children } = data;
  if (DataType.isList(type))
    return data.clone(textType(type), offset, length, nullCount, buffers, children.map(asText));
  return arrow.makeData({
    type: new arrow.Utf8(),
    length,
    nullCount: length,
    nullBitmap: new Uint8Array(Math.ceil(length / 8)),
    valueOffsets: new Int32Array(length + 1),
    data: new Uint8Array(0),
  });
}

/** The path of a copy that ClickHouse can read. Undefined if the file has no such column, or cannot be copied. */
export async function copyWithoutNullType(workspace: Workspace, path: string): Promise<string | undefined> {
  const fields = await withBatches(path, async ({ schema }) => schema.fields).catch(() => []);
  if (!fields.some(({ type }) => holdsNullType(type))) return undefined;
  const copy = workspace.scratchPath();
  return copyChanged(
    path,
    copy,
    (field) => (holdsNullType(field.type) ? new arrow.Field(field.name, textType(field.type), true) : field),
    (data) => (holdsNullType(data.type) ? asText(data) : data),
  ).then(
    () => copy,
    () => undefined,
  );
}
