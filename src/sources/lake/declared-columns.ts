import type { View } from '../../definitions/model.js';
import { findHeader, suggestColumn } from '../../files/input.js';
import { quote } from '../../shared/wording.js';
import { viewRequests } from '../load-view.js';
import type { LakeColumn } from './lake-format.js';
import type { LakeStorage } from './lake-storage.js';

/**
 * Follows a path such as `address.city` through the table's structs, and gives the names that it passes. It stops at a
 * map or at text, whose keys the schema does not know. `above` are the names of the structs that hold `columns`.
 */
function follow(storage: LakeStorage, columns: readonly LakeColumn[], path: string, above: string[]): string[] {
  const names = columns.map(({ name }) => name);
  const steps = path.split('.');
  for (let count = steps.length; count > 0; count--) {
    const prefix = steps.slice(0, count).join('.');
    // As in a file, only the name of a whole column may differ in letter case.
    const name = above.length === 0 ? findHeader(names, prefix) : prefix;
    const column = columns.find((one) => one.name === name);
    if (!column) continue;
    if (column.refusal) throw storage.refusal(`has the column ${quote(column.name)} ${column.refusal}`);
    const passed = [...above, column.name];
    const goesOn = count < steps.length && column.isStruct;
    return goesOn ? follow(storage, column.fields ?? [], steps.slice(count).join('.'), passed) : passed;
  }
  const inFull = (name: string): string => [...above, name].join('.');
  throw storage.refusal(`has no column ${quote(inFull(path))}. ${suggestColumn(inFull(path), names.map(inFull))}`);
}

/**
 * The columns and struct fields that a view reads, by their paths in the table's schema. One that the schema lacks is
 * refused, even if old data files still have it.
 */
export function declaredPaths(storage: LakeStorage, view: View, columns: readonly LakeColumn[]): string[] {
  return [...new Set(viewRequests(view).map(({ column }) => follow(storage, columns, column, []).join('.')))];
}
