import { chmodSync, constants } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import type { Workspace } from '../../engine/workspace.js';
import { identifier, sql } from '../../sql/sql.js';
import type { FileFacts } from './file-facts.js';
import { namedRangeIndex } from './pandas-index.js';
import {
  ELEMENT,
  type Field,
  nameOf,
  noteOf,
  OPTIONAL,
  REPEATED,
  readFooter,
  repetitionOf,
  replaceSchema,
  rowsOf,
} from './parquet-footer.js';
import * as thrift from './thrift.js';

// ClickHouse reads a null list as an empty one, and cannot write a null list. Parquet's data pages do not name their
// fields: they give each value a definition level, which counts the optional and repeated fields present above it. So
// for both reading and writing, the workaround is a different schema over the same pages.

const LOGICAL = { time: 7, timestamp: 8, alwaysNull: 11, isAdjustedToUtc: 1 };
const [INT96, BYTE_ARRAY] = [3, 6];
const CONVERTED_TIMES = [7, 8];

const group = (name: string, repetition: number, child: Field): Field => ({
  element: thrift.withFields(undefined, {
    [ELEMENT.name]: thrift.text(name),
    [ELEMENT.repetition]: thrift.integer(repetition),
  }),
  children: [child],
});

/** The path to a field's first leaf, with nothing on it marked as a list or a map. */
function firstPath(field: Field): Field {
  const [child] = field.children;
  return child ? group(nameOf(field), repetitionOf(field) ?? 0, firstPath(child)) : field;
}

/**
 * A field that reveals which lists are null. A list is an optional field above a repeated one, so level 0 means null
 * and level 1 means empty. With the two swapped, only a null list reads as empty.
 */
function presenceOf(repeated: Field, name: string): Field {
  const below = firstPath(repeated);
  const optional = thrift.withFields(below.element, { [ELEMENT.repetition]: thrift.integer(OPTIONAL) });
  return group(name, REPEATED, { ...below, element: optional });
}

const leafOf = (field: Field): Field => (field.children[0] ? leafOf(field.children[0]) : field);

/** Reads the column metadata of a Parquet file that ClickHouse does not expose. `lists` names the array columns. */
export async function parquetFacts(workspace: Workspace, path: string, lists: readonly string[]): Promise<FileFacts> {
  const footer = readFooter(path);
  const fields = footer.root.children;
  const logical = (field: Field, id: number) =>
    thrift.structAt(thrift.structAt(leafOf(field).element, ELEMENT.logicalType), id);
  const isTimeOfDay = (field: Field): boolean =>
    field.children.length === 0 &&
    (!!logical(field, LOGICAL.time) ||
      CONVERTED_TIMES.includes(thrift.numberAt(field.element, ELEMENT.convertedType) ?? 0));
  const isBinary = ({ element }: Field): boolean =>
    thrift.numberAt(element, ELEMENT.type) === BYTE_ARRAY &&
    thrift.numberAt(element, ELEMENT.convertedType) === undefined &&
    !thrift.structAt(element, ELEMENT.logicalType);
  const presences = fields.flatMap((field, index) => {
    const [repeated] = field.children;
    if (!repeated || !lists.includes(nameOf(field)) || repetitionOf(field) !== OPTIONAL) return [];
    return repetitionOf(repeated) === REPEATED
      ? [{ list: nameOf(field), field: presenceOf(repeated, `_hc_presence_${index}`) }]
      : [];
  });
  let readable = path;
  if (presences.length > 0) {
    readable = workspace.scratchPath();
    await copyFile(path, readable, constants.COPYFILE_FICLONE);
    chmodSync(readable, 0o600);
    replaceSchema(readable, footer, [...fields, ...presences.map(({ field }) => field)]);
  }
  const index = namedRangeIndex(noteOf(footer, 'pandas'));
  return {
    path: readable,
    index: index?.rows === rowsOf(footer) ? index : undefined,
    empties: fields.filter((field) => field.children.length === 0 && logical(field, LOGICAL.alwaysNull)).map(nameOf),
    wallClocks: fields
      .filter((field) => thrift.isFalseAt(logical(field, LOGICAL.timestamp), LOGICAL.isAdjustedToUtc))
      .map(nameOf),
    int96s: fields.filter(({ element }) => thrift.numberAt(element, ELEMENT.type) === INT96).map(nameOf),
    timesOfDay: fields.filter(isTimeOfDay).map(nameOf),
    binaries: fields.filter(isBinary).map(nameOf),
    nullLists: new Map(
      presences.map(({ list, field }) => [list, sql`empty(${identifier('_hc_file', nameOf(field))})`]),
    ),
  };
}

/** Turns each of these columns, written as an optional struct around one list, into an optional list. */
export function unwrapParquetLists(path: string, columns: readonly number[]): void {
  const footer = readFooter(path);
  const fields = footer.root.children.map((field, index) => {
    const [list] = field.children;
    if (!list || !columns.includes(index)) return field;
    const changes = { [ELEMENT.name]: thrift.text(nameOf(field)), [ELEMENT.repetition]: thrift.integer(OPTIONAL) };
    return { ...list, element: thrift.withFields(list.element, changes) };
  });
  replaceSchema(path, footer, fields);
}
