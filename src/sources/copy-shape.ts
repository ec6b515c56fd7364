import { viewColumns } from '../compiler/tables/columns.js';
import { computedFields, hasRowExpressions } from '../definitions/computed-fields.js';
import type { View } from '../definitions/model.js';
import { digest } from '../shared/digest.js';
import { viewRequests } from './load-view.js';

/** The parts of a view's definition that decide what a copy of its source holds. A digest of this is stored. */
export function copyShape(view: View): unknown[] {
  const columns = viewColumns(view);
  const shape = [view.kind, view.source, viewRequests(view), columns.map(({ stored }) => stored)];
  if (!hasRowExpressions(view)) return shape;
  // Expressions know the times by their declared names, so those matter too.
  const computed = computedFields(view).map(({ name, type, sql }) => [name, type, sql]);
  return [...shape, computed, columns.map(({ field }) => field.name)];
}

/** Whether a copy that was loaded under one definition is also right for the other. */
export function loadsAlike(first: View, second: View): boolean {
  return digest(copyShape(first)) === digest(copyShape(second));
}
