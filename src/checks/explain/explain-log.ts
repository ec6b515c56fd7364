import { boundsOf } from '../../aggregations/window-bounds.js';
import { logEvents, passesWhere, REPLACED } from '../../compiler/aggregations/log-events.js';
import { olderThan } from '../../compiler/lookups/join-part.js';
import { CREATED, SEQUENCE, TIME } from '../../compiler/tables/columns.js';
import type { History } from '../../compiler/tables/history.js';
import type { Aggregation, EventLog } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { present } from '../../shared/errors.js';
import { subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import type { Question } from './explain-table.js';
import { readTimeline, type Timeline } from './timeline.js';

/**
 * Selects the key's events, duplicates included. `_hc_replaced_by_then` marks a copy that another with its id replaces.
 */
function eventsOfKey(log: EventLog, history: History, { keyFilter, at, asKnown }: Question): Sql {
  const events = subquery(logEvents(log, history, { asKnown, keyFilter }));
  const versioned = asKnown && log.created !== undefined;
  if (versioned || log.id === undefined) {
    const replaced = versioned ? sql`ifNull(${REPLACED} <= ${at}, false)` : sql`false`;
    return sql`SELECT *, ${replaced} AS _hc_replaced_by_then FROM ${events}`;
  }
  // Reading the log without its id turns deduplication off. Among identical copies, only one is left unmarked.
  const copies = subquery(logEvents({ ...log, id: undefined }, history, { asKnown, keyFilter }));
  const id = identifier(log.id);
  const copy = list([sql`assumeNotNull(${id})`, TIME, SEQUENCE]);
  return sql`SELECT *, ${id} IS NOT NULL AND (
  (${copy}) NOT IN (SELECT ${copy} FROM ${events}) OR row_number() OVER (PARTITION BY ${copy}) > 1
) AS _hc_replaced_by_then
FROM ${copies}`;
}

/** The columns to show: the event id, and those that these aggregations read. */
function shownColumns(log: EventLog, features: readonly Aggregation[]): string[] {
  const words = new Set(features.flatMap(({ column, where }) => [column, ...(where?.split(/[^\p{L}\p{N}_]+/u) ?? [])]));
  return log.columns.map(({ name }) => name).filter((name) => name === log.id || words.has(name));
}

/** Aggregations with the same window, offset and `where` cover the same events. */
export function groupByWindow(features: readonly Aggregation[]): Aggregation[][] {
  const groups = new Map<string, Aggregation[]>();
  for (const feature of features) {
    const key = JSON.stringify([feature.window, feature.offset, feature.where]);
    groups.set(key, [...(groups.get(key) ?? []), feature]);
  }
  return [...groups.values()];
}

/** Stages a key's events once. Returns a function that reads the timeline for one group from `groupByWindow`. */
export async function openLogTimelines(
  workspace: Workspace,
  log: EventLog,
  history: History,
  question: Question,
): Promise<(features: readonly Aggregation[]) => Promise<Timeline>> {
  const { at, asKnown } = question;
  const from = await workspace.stage('events', eventsOfKey(log, history, question));
  return (features) => {
    const { where, ...window } = present(features[0], 'aggregation');
    const { start, end } = boundsOf(window);
    return readTimeline(workspace.engine, {
      view: log,
      from,
      order: [TIME, ...(log.created ? [CREATED] : []), SEQUENCE],
      marks: [
        ['in the future', sql`${TIME} >= ${at}`],
        ['too recent', end > 0 ? sql`NOT (${olderThan(TIME, at, end)})` : undefined],
        ['too old', start === undefined ? undefined : olderThan(TIME, at, start)],
        ['not yet known', asKnown ? log.created && sql`${CREATED} > ${at}` : undefined],
        ['superseded', sql`_hc_replaced_by_then`],
        ['inside', passesWhere(log, { where })],
        ['filtered out', sql`true`],
      ],
      values: shownColumns(log, features),
    });
  };
}
