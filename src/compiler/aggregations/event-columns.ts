import { type Aggregation, type EventLog, findNamed } from '../../definitions/model.js';
import { present } from '../../shared/errors.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { isFloat } from '../../values/value-type.js';
import { keyColumns, TIME } from '../tables/columns.js';
import { Aliases } from './aliases.js';
import type { CteList } from './cte-list.js';
import { passesWhere } from './log-events.js';
import { microseconds } from './window-time.js';

/** The column that holds an event's time, in the form of `microseconds`. */
export const EVENT_TIME = sql`_hc_event_time`;

/** Renames key columns to `_hc_key_1` and so on. A log with no keys gets one constant key, so that it can be joined. */
export function namedKeys(keys: readonly Sql[]): { names: Sql[]; definitions: Sql[] } {
  const values = keys.length > 0 ? keys : [sql`materialize(0)`];
  return {
    names: values.map((_, index) => sql`_hc_key_${index + 1}`),
    definitions: values.map((value, index) => sql`${value} AS _hc_key_${index + 1}`),
  };
}

/** Whether an aggregation counts every event of its window. */
export function includesAll({ column, where }: Aggregation): boolean {
  return column === undefined && where === undefined;
}

/**
 * Collects the columns that a strategy needs for each event. None is nullable. All have reserved names, so that the
 * CTEs after this one cannot clash with a user's column.
 */
export class EventColumns {
  readonly keys: readonly Sql[];
  readonly #log: EventLog;
  readonly #aliases = new Aliases();

  constructor(log: EventLog) {
    this.#log = log;
    this.keys = namedKeys(keyColumns(log)).names;
  }

  /** A flag that is 1 if the event passes the aggregation's `where` and its value is not null, and otherwise 0. */
  included(feature: Aggregation): Sql {
    const tests = [
      ...(feature.where === undefined ? [] : [passesWhere(this.#log, feature)]),
      ...(feature.column === undefined ? [] : [sql`${identifier(feature.column)} IS NOT NULL`]),
    ];
    const label = feature.where === undefined ? `has_${feature.column ?? 'event'}` : `passes_${feature.name}`;
    return this.add(label, sql`toUInt8(${allOf(tests)})`);
  }

  /** The aggregated value. Floats become float64, with a single NaN and no -0, so that equal values have equal bits. */
  value(feature: Aggregation): Sql {
    const { name, type } = findNamed(this.#log.columns, present(feature.column, 'column'), 'column');
    const column = identifier(name);
    const value = isFloat(type)
      ? sql`ifNull(if(isNaN(${column}), nan, toFloat64(${column}) + 0), 0)`
      : sql`assumeNotNull(${column})`;
    return this.add(`value_${name}`, value);
  }

  /** A PARTITION BY clause that groups a key's events by their value, keeping apart those that are not included. */
  sameValue(feature: Aggregation): Sql {
    return sql`PARTITION BY ${list([...this.keys, this.included(feature), this.value(feature)])}`;
  }

  add(label: string, value: Sql): Sql {
    return this.#aliases.of(label, value);
  }

  /** Adds a CTE of the keys, `EVENT_TIME` and the columns collected so far, and returns its name. */
  addCte(ctes: CteList, logEvents: Sql): Sql {
    const columns = [
      ...namedKeys(keyColumns(this.#log)).definitions,
      sql`${microseconds(ctes, TIME)} AS ${EVENT_TIME}`,
      ...this.#aliases.definitions,
    ];
    const purpose = "Each event's key, time and values, with flags for the aggregations that include it.";
    return ctes.add('events', purpose, sql`SELECT\n  ${list(columns, ',\n')}\nFROM ${logEvents}`);
  }
}
