import { viewColumns } from '../compiler/tables/columns.js';
import type { View } from '../definitions/model.js';
import { digest } from '../shared/digest.js';
import { viewRequests } from './load-view.js';

/** The parts of a view's definition that decide what a copy of its source holds. A digest of this is stored. */
export function copyShape(view: View): unknown[] {
  return [view.kind, view.source, viewRequests(view), viewColumns(view).map(({ stored }) => stored)];
}

/** Whether a copy that was loaded under one definition is also right for the other. */
export function loadsAlike(first: View, second: View): boolean {
  return digest(copyShape(first)) === digest(copyShape(second));
}
