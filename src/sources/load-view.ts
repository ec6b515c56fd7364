import { readColumns } from '../compiler/tables/columns.js';
import type { View } from '../definitions/model.js';
import type { TypedRequest } from '../files/input.js';
import { isInstant } from '../values/value-type.js';

/** The columns to read from a file for a view, in the order of `incomingColumns`. */
export function viewRequests(view: View): TypedRequest[] {
  return readColumns(view).map(({ field, role, required }) => ({
    column: field.column,
    type: field.type,
    required,
    key: role === 'key',
    // Without its id, an event that was sent twice would count twice.
    optional: role === 'value' && !(view.kind === 'events' && view.id === field.name),
    // Timestamp keys of entity rows are rounded down, so these must be too, or equal keys would not match.
    ...(role === 'key' && isInstant(field.type) ? { rounding: 'down' as const } : {}),
  }));
}
