import type { Aggregation, EventLog, Field } from '../../definitions/model.js';
import { RESERVED_PREFIX } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { prepareExpression, scalarOf } from '../expressions/expression.js';
import { CREATED, keyColumns, SEQUENCE, TIME } from '../tables/columns.js';
import type { History } from '../tables/history.js';
import { EVENT_ID, KEPT } from '../tables/regrouped-history.js';
import { CteList } from './cte-list.js';

/** When the next copy of an event's id became known. Null for the last copy, and for an event with no id. */
export const REPLACED = sql`_hc_replaced`;

export interface EventScope {
  /** Keeps the copies that a later one replaced, too. A copy then counts at time T if `CREATED <= T < REPLACED`. */
  readonly asKnown: boolean;
  /** Conditions on the key columns. */
  readonly keyFilter: readonly Sql[];
}

/** The time columns that a `where` can use by their declared names, unless a key or column has the same name. */
function namedTimes({ keys, columns, timestamp, created }: EventLog): { field: Field; stored: Sql }[] {
  const taken = new Set([...keys, ...columns].map(({ name }) => name));
  const times = [{ field: timestamp, stored: TIME }];
  if (created && created.name !== timestamp.name) times.push({ field: created, stored: CREATED });
  return times.filter(({ field }) => !taken.has(field.name) && !field.name.startsWith(RESERVED_PREFIX));
}

/** The fields that an aggregation's `where` can read. */
export function whereFields(log: EventLog): Field[] {
  return [...log.keys, ...log.columns, ...namedTimes(log).map(({ field }) => field)];
}

/** Whether an event of `logEvents` passes an aggregation's `where`. It is never null. */
export function passesWhere(log: EventLog, { where }: Pick<Aggregation, 'where'>): Sql {
  if (where === undefined) return sql`true`;
  return sql`ifNull(${scalarOf(prepareExpression(where, whereFields(log)))} != 0, false)`;
}

/**
 * Adds the CTEs that read a log and resolve repeated ids, and returns the name of the last. It holds `whereFields`,
 * `TIME`, `SEQUENCE`, and `CREATED` if the log has it. If such a log is read as known, it also holds `REPLACED`.
 */
export function addLogEvents(
  ctes: CteList,
  log: EventLog,
  { from, ranked, allCopies }: History,
  { asKnown, keyFilter }: EventScope,
): Sql {
  const versioned = asKnown && log.created !== undefined;
  const copies = log.id === undefined || ranked ? undefined : allCopies;
  const id = log.id === undefined || ranked ? undefined : copies ? EVENT_ID : identifier(log.id);
  const filter = copies ? [KEPT, ...keyFilter] : keyFilter;
  const rank = [...(log.created ? [CREATED] : []), SEQUENCE];
  const stored = [...keyColumns(log), ...log.columns.map(({ name }) => identifier(name)), TIME, ...rank];
  const replaced = id ? sql`if(${id} IS NULL, NULL, _hc_next)` : sql`CAST(NULL AS Nullable(DateTime64(6, 'UTC')))`;
  const name = ctes.name('log');
  ctes.append(
    render('log-events', {
      prefix: ctes.prefix,
      name,
      columns: list([
        ...stored,
        ...namedTimes(log).map(({ field, stored: time }) => sql`${time} AS ${identifier(field.name)}`),
        ...(versioned ? [ranked ? REPLACED : sql`${replaced} AS ${REPLACED}`] : []),
      ]),
      stored: list(copies ? [...stored, EVENT_ID, KEPT] : stored),
      from: copies ?? from,
      id,
      versioned,
      rank: list(rank),
      winnerFirst: list(rank.map((column) => sql`${column} DESC`)),
      filter: filter.length > 0 ? allOf(filter) : undefined,
    }),
  );
  return name;
}

/** The events of `addLogEvents` as a query of their own. */
export function logEvents(log: EventLog, history: History, scope: EventScope): Sql {
  const ctes = new CteList();
  return ctes.query(sql`SELECT * FROM ${addLogEvents(ctes, log, history, scope)}`);
}
