import { viewColumns } from '../compiler/tables/columns.js';
import type { View } from '../definitions/model.js';
import type { ColumnRequest } from '../files/input.js';

/** What to read from a file to fill a table of `historyColumns`. */
export function viewRequests(view: View): ColumnRequest[] {
  return viewColumns(view).map(({ field, role, required }) => ({
    column: field.column,
    type: field.type,
    required,
    key: role === 'key',
    // A key must equal that of an entity row, and those are rounded down.
    ...(role === 'key' && field.type === 'timestamp' ? { rounding: 'down' as const } : {}),
  }));
}
