import { logEvents, passesWhere } from '../compiler/aggregations/log-events.js';
import { CREATED } from '../compiler/tables/columns.js';
import type { History } from '../compiler/tables/history.js';
import { findView, type Lookup, type Model, type View } from '../definitions/model.js';
import { isStored } from '../definitions/sources/source-kinds.js';
import type { Workspace } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import { subquery } from '../sql/relation.js';
import { type Sql, sql } from '../sql/sql.js';
import { instantLiteral } from '../values/sql-types.js';
import { openOnce } from './opened-copies.js';
import { readerOf } from './source-readers.js';

/** Makes an error in the `where` of an aggregation name that aggregation. */
export function suspectConditions({ suspects }: Workspace, history: History): void {
  const { view } = history;
  if (view.kind !== 'events') return;
  for (const feature of view.features.filter(({ where }) => where !== undefined)) {
    suspects.add(`the "where" of ${view.name}:${feature.name}`, () => {
      const events = logEvents(view, history, { asKnown: false, keyFilter: [] });
      return subquery(sql`SELECT ${passesWhere(view, feature)} AS _hc_passes FROM ${subquery(events)}`);
    });
  }
}

/** A view's rows as its source holds them now. A source that is copied is loaded once in an operation. */
export async function openHistory(workspace: Workspace, view: View): Promise<History> {
  const reader = await readerOf(view.source);
  const openOther = (other: View): Promise<History> => openHistory(workspace, other);
  const history = await openOnce(workspace, view, () => reader.open(workspace, view, view.source, openOther));
  if (!isStored(view.source)) workspace.suspects.add(`the source of ${view.name}`, () => history.from);
  suspectConditions(workspace, history);
  return history;
}

/** The rows that were created by a moment. They are chosen first, so a hidden row never wins a tie or replaces an id. */
function createdBy(history: History, moment: Instant): History {
  const { view, from, distinct, allCopies } = history;
  if (!view.created) return history;
  const known = (rows: Sql): Sql => subquery(sql`SELECT * FROM ${rows} WHERE ${CREATED} <= ${instantLiteral(moment)}`);
  return { view, from: known(from), distinct, allCopies: allCopies && known(allCopies) };
}

export interface OpenLookup {
  readonly lookup: Lookup;
  readonly history: History;
}

/** Pairs each lookup with its view's history, opening each view once. Rows created after `knownAt` are left out. */
export async function openLookups(
  workspace: Workspace,
  model: Model,
  lookups: readonly Lookup[],
  knownAt?: Instant,
): Promise<OpenLookup[]> {
  const opened: OpenLookup[] = [];
  for (const lookup of lookups) {
    const earlier = opened.find(({ history }) => history.view.name === lookup.from);
    opened.push({ lookup, history: earlier?.history ?? (await openHistory(workspace, findView(model, lookup.from))) });
  }
  if (knownAt === undefined) return opened;
  return opened.map(({ lookup, history }) => ({ lookup, history: createdBy(history, knownAt) }));
}
