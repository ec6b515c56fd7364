import type { Lookup } from '../../definitions/model.js';
import { ROW, storedName } from '../../sql/relation.js';
import { comment, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { aggregationLookup } from '../aggregations/aggregation-lookup.js';
import { keyColumns } from '../tables/columns.js';
import type { History } from '../tables/history.js';
import { ENTITY_ROWS, entityColumn, type JoinPart, type JoinScope, outcomeColumn, withDefault } from './join-part.js';
import { tableLookup } from './table-lookup.js';

/** Keeps only the rows of a view whose key some entity row has. */
export function entityKeyFilter(lookup: Lookup, { view }: Pick<History, 'view'>): Sql[] {
  if (view.keys.length === 0) return [];
  const wanted = lookup.keys.map(({ name }) => sql`assumeNotNull(${entityColumn(name)})`);
  return [sql`(${list(keyColumns(view))}) IN (SELECT ${list(wanted)} FROM ${ENTITY_ROWS})`];
}

/** Whether a lookup hides what was created after each row's time. An outcome is always learned later, so a label never does. */
export function readsAsKnown({ looksAhead }: Lookup, asKnown: boolean): boolean {
  return asKnown && !looksAhead;
}

export function historicalLookup(lookup: Lookup, history: History, asked: JoinScope): JoinPart {
  const scope = { ...asked, asKnown: readsAsKnown(lookup, asked.asKnown) };
  const { view } = history;
  return view.kind === 'table' ? tableLookup(lookup, history, scope) : aggregationLookup(lookup, view, history, scope);
}

/**
 * Joins lookups to entity rows. The result is unordered, and has `ROW`, the entity columns `carried` (by their stored
 * names), and each lookup's outcome and outputs. With `spills`, it uses a sort-merge join, which is slower but needs
 * little memory.
 */
export function joinQuery(
  entityRows: Sql,
  carried: readonly string[],
  parts: readonly JoinPart[],
  spills = false,
): Sql {
  const kept = [ROW, ...carried.map((name) => identifier(name))];
  return render('retrieval', {
    entityRows,
    algorithm: spills ? sql`'full_sorting_merge'` : sql`'hash'`,
    queries: parts.flatMap((part) => part.queries),
    carried: list(
      kept.map((name) => sql`${ENTITY_ROWS}.${name} AS ${name}`),
      ',\n',
    ),
    lookups: parts.map((part) => ({
      from: comment(part.lookup.from),
      join: part.join,
      outcome: part.outcome,
      outcomeName: outcomeColumn(part.index),
      outputs: part.lookup.outputs.map((output) => ({
        name: identifier(storedName(output.name)),
        value: withDefault(part.value(output), output),
      })),
    })),
  });
}
