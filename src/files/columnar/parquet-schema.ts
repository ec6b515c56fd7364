import { chmodSync, constants } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import type { Workspace } from '../../engine/workspace.js';
import { identifier, type Sql, sql } from '../../sql/sql.js';
import { type ColumnFix, type FileFacts, pathKey } from './file-facts.js';
import { namedRangeIndex } from './pandas-index.js';
import {
  ELEMENT,
  type Field,
  type Footer,
  nameOf,
  noteOf,
  OPTIONAL,
  REPEATED,
  readFooter,
  repetitionOf,
  replaceSchema,
  rowsOf,
} from './parquet-footer.js';
import { isUnannotated, itemField, leavesOf, savedArrowFields } from './parquet-leaves.js';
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

interface Presence {
  readonly key: string;
  readonly field: Field;
  /** How many structs lie around the list. */
  readonly depth: number;
}

/** A `presenceOf` for a field that is a nullable list or map, or else for each of those inside its structs. */
function presencesIn(field: Field, path: readonly string[]): Presence[] {
  const [repeated] = field.children;
  if (!repeated || repetitionOf(field) === REPEATED) return [];
  if (itemField(field)) {
    if (repetitionOf(field) !== OPTIONAL) return [];
    return [{ key: pathKey(path), field: presenceOf(repeated, nameOf(field)), depth: 0 }];
  }
  return field.children
    .flatMap((child) => presencesIn(child, [...path, nameOf(child)]))
    .map((inner) => ({
      key: inner.key,
      field: group(nameOf(field), repetitionOf(field) ?? 0, inner.field),
      depth: inner.depth + 1,
    }));
}

const renamed = (field: Field, name: string): Field => ({
  ...field,
  element: thrift.withFields(field.element, { [ELEMENT.name]: thrift.text(name) }),
});

function isNullBy({ field, depth }: Presence): Sql {
  let list = identifier('_hc_file', nameOf(field));
  for (let level = 0; level < depth; level++) list = sql`tupleElement(${list}, 1)`;
  return sql`empty(${list})`;
}

async function savedDurations(footer: Footer): Promise<Map<string, number>> {
  const fields = await savedArrowFields(footer);
  return fields.length === 0 ? new Map() : (await import('./arrow-leaves.js')).durationsOf(fields);
}

/** Reads the column metadata of a Parquet file that ClickHouse does not expose. */
export async function parquetFacts(workspace: Workspace, path: string): Promise<FileFacts> {
  const footer = readFooter(path);
  const fields = footer.root.children;
  const logical = ({ element }: Field, id: number) =>
    thrift.structAt(thrift.structAt(element, ELEMENT.logicalType), id);
  const leaves = leavesOf(fields);
  const keysOf = (test: (leaf: Field) => boolean): string[] =>
    leaves.filter(([, leaf]) => test(leaf)).map(([key]) => key);
  const isTimeOfDay = (leaf: Field): boolean =>
    !!logical(leaf, LOGICAL.time) ||
    CONVERTED_TIMES.includes(thrift.numberAt(leaf.element, ELEMENT.convertedType) ?? 0);
  const presences = fields
    .flatMap((field) => presencesIn(field, [nameOf(field)]))
    .map((presence, index) => ({ ...presence, field: renamed(presence.field, `_hc_presence_${index}`) }));
  // ClickHouse takes a column named `a.b` for a part of a nested column `a`, if there is one.
  const nested = fields.filter(({ children }) => children.length > 0).map((field) => `${nameOf(field)}.`);
  const trueNames = new Map<string, string>();
  const distinct = fields.map((field, index) => {
    if (!nested.some((prefix) => nameOf(field).startsWith(prefix))) return field;
    trueNames.set(`_hc_dotted_${index}`, nameOf(field));
    return renamed(field, `_hc_dotted_${index}`);
  });
  let readable = path;
  if (presences.length + trueNames.size > 0) {
    readable = workspace.scratchPath();
    await copyFile(path, readable, constants.COPYFILE_FICLONE);
    chmodSync(readable, 0o600);
    replaceSchema(readable, footer, [...distinct, ...presences.map(({ field }) => field)]);
  }
  const index = namedRangeIndex(noteOf(footer, 'pandas'));
  return {
    path: readable,
    trueNames,
    index: index?.rows === rowsOf(footer) ? index : undefined,
    empties: fields.filter((field) => field.children.length === 0 && logical(field, LOGICAL.alwaysNull)).map(nameOf),
    wallClocks: keysOf((leaf) => thrift.isFalseAt(logical(leaf, LOGICAL.timestamp), LOGICAL.isAdjustedToUtc)),
    int96s: fields.filter(({ element }) => thrift.numberAt(element, ELEMENT.type) === INT96).map(nameOf),
    timesOfDay: keysOf(isTimeOfDay),
    binaries: keysOf((leaf) => thrift.numberAt(leaf.element, ELEMENT.type) === BYTE_ARRAY && isUnannotated(leaf)),
    durations: await savedDurations(footer),
    hidesNullStructs: true,
    nullLists: new Map(presences.map((presence) => [presence.key, isNullBy(presence)])),
  };
}

/** Takes away the mark that says that a field's bytes are text. */
function asBinary(field: Field): Field {
  if (field.children.length > 0) return { ...field, children: field.children.map(asBinary) };
  const unmarked = { [ELEMENT.convertedType]: undefined, [ELEMENT.logicalType]: undefined };
  return { ...field, element: thrift.withFields(field.element, unmarked) };
}

/** Makes the changes to a file's columns that ClickHouse cannot make while it writes them. */
export function fixParquetColumns(path: string, columns: readonly ColumnFix[]): void {
  const footer = readFooter(path);
  const fields = footer.root.children.map((written, index) => {
    const field = columns[index]?.binary ? asBinary(written) : written;
    const [list] = field.children;
    if (!list || !columns[index]?.wrapped) return field;
    const changes = { [ELEMENT.name]: thrift.text(nameOf(field)), [ELEMENT.repetition]: thrift.integer(OPTIONAL) };
    return { ...list, element: thrift.withFields(list.element, changes) };
  });
  replaceSchema(path, footer, fields);
}
