import type { History } from '../compiler/tables/history.js';
import { findView, type Lookup, type Model, type View } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { readerOf } from './source-readers.js';

/** A view's rows as its source holds them now. */
export async function openHistory(workspace: Workspace, view: View): Promise<History> {
  return (await readerOf(view.source)).open(workspace, view, view.source);
}

export interface OpenLookup {
  readonly lookup: Lookup;
  readonly history: History;
}

/** Pairs each lookup with its view's history, opening each view once. */
export async function openLookups(
  workspace: Workspace,
  model: Model,
  lookups: readonly Lookup[],
): Promise<OpenLookup[]> {
  const opened: OpenLookup[] = [];
  for (const lookup of lookups) {
    const earlier = opened.find(({ history }) => history.view.name === lookup.from);
    opened.push({ lookup, history: earlier?.history ?? (await openHistory(workspace, findView(model, lookup.from))) });
  }
  return opened;
}
