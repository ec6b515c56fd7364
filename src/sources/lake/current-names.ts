import { chmodSync, constants } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import {
  ELEMENT,
  type Field,
  type Footer,
  nameOf,
  readFooter,
  replaceSchema,
} from '../../files/columnar/parquet-footer.js';
import { itemField } from '../../files/columnar/parquet-leaves.js';
import * as thrift from '../../files/columnar/thrift.js';
import { cannotOpen } from '../../files/open-parts.js';
import type { LakeColumn } from './lake-format.js';
import type { LakeStorage } from './lake-storage.js';

// A data file keeps the names that its columns had when it was written. Since then they may have been renamed, swapped,
// or dropped and added again. Parquet's pages name no fields, so a new footer is enough to give a file today's names.

/** The number of `field_id` in Parquet's Thrift definition of a schema element. */
const FIELD_ID = 9;

const idOf = ({ element }: Field): number | undefined => thrift.numberAt(element, FIELD_ID);

function columnOf(field: Field, columns: readonly LakeColumn[]): LakeColumn | undefined {
  const id = idOf(field);
  if (id !== undefined && columns.some((column) => column.id !== undefined))
    return columns.find((column) => column.id === id);
  const named = (same: (name: string) => boolean) => columns.find(({ storedNames }) => storedNames.some(same));
  return named((name) => name === nameOf(field)) ?? named((name) => name.toLowerCase() === nameOf(field).toLowerCase());
}

/** Renames the fields of the struct in a column. Undefined if the table has dropped all of them. */
function withCurrentFields(field: Field, columns: readonly LakeColumn[]): Field | undefined {
  const item = itemField(field);
  if (!item) {
    const children = currentFields(field.children, columns);
    return children.length > 0 ? { ...field, children } : undefined;
  }
  const current = withCurrentFields(item, columns);
  const replace = (one: Field): Field =>
    one === item && current ? current : { ...one, children: one.children.map(replace) };
  return current && replace(field);
}

function currentFields(fields: readonly Field[], columns: readonly LakeColumn[]): Field[] {
  return fields.flatMap((field) => {
    const column = columnOf(field, columns);
    const kept = column?.fields ? withCurrentFields(field, column.fields) : field;
    if (!column || !kept || column.refusal) return [];
    return { ...kept, element: thrift.withFields(kept.element, { [ELEMENT.name]: thrift.text(column.name) }) };
  });
}

const namesOf = (fields: readonly Field[]): unknown[] =>
  fields.map((field) => [nameOf(field), namesOf(field.children)]);

function footerOf(storage: LakeStorage, path: string, location: string): Footer {
  try {
    return readFooter(path);
  } catch (error) {
    throw error instanceof RangeError
      ? storage.refusal(`has a data file that is damaged or not Parquet: ${location}`)
      : cannotOpen(location, error);
  }
}

/** A local file with the rows of a data file, under the table's current names and without the columns it has dropped. */
export async function underCurrentNames(
  storage: LakeStorage,
  location: string,
  columns: readonly LakeColumn[],
): Promise<string> {
  const path = await storage.fetch(location);
  const footer = footerOf(storage, path, location);
  const stored = footer.root.children;
  const fields = currentFields(stored, columns);
  if (fields.length === 0) {
    throw storage.refusal(
      `has a data file with none of the table's columns, by field id or by name mapping: ${location}`,
    );
  }
  if (JSON.stringify(namesOf(fields)) === JSON.stringify(namesOf(stored))) return path;
  const copy = storage.workspace.scratchPath();
  await copyFile(path, copy, constants.COPYFILE_FICLONE);
  chmodSync(copy, 0o600);
  replaceSchema(copy, footer, fields);
  return copy;
}
