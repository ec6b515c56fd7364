import { type Aggregation, type EventLog, findNamed } from '../../definitions/model.js';
import { formatDuration, toMicroseconds } from '../../shared/duration.js';
import { present } from '../../shared/errors.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { isFloat } from '../../values/value-type.js';
import { keyColumns, TIME } from '../tables/columns.js';
import { Aliases } from './aliases.js';
import { passesWhere } from './log-events.js';

// The plans count time in whole microseconds, shifted so that the year 0 is above zero.

export const EVENT_TIME = sql`_hc_happened`;
const SHIFT = 2n ** 58n;
/** Longer than all of time, and short enough that twice any time plus it fits 64 bits. */
const ENDLESS = 2n ** 60n;

export function microseconds(instant: Sql): Sql {
  return sql`toUnixTimestamp64Micro(${instant}) + ${SHIFT}`;
}

export function widthOf({ window }: Aggregation): bigint {
  return window === undefined || toMicroseconds(window) > ENDLESS ? ENDLESS : toMicroseconds(window);
}

/** The window as the YAML would have it. */
export function windowOf({ window }: Aggregation): string {
  return window === undefined ? 'all' : formatDuration(window);
}

export function widestOf(features: readonly Aggregation[]): Aggregation {
  return present(features.toSorted((a, b) => Number(widthOf(b) - widthOf(a)))[0], 'aggregation');
}

/** Keys under the names that the plans use. A global log has one constant key. */
export function namedKeys(keys: readonly Sql[]): { names: Sql[]; definitions: Sql[] } {
  const values = keys.length > 0 ? keys : [sql`materialize(0)`];
  return {
    names: values.map((_, index) => sql`_hc_key_${index + 1}`),
    definitions: values.map((value, index) => sql`${value} AS _hc_key_${index + 1}`),
  };
}

/** Gathers what a plan reads of each event. None of it is nullable, and no user's name remains. */
export class EventColumns {
  readonly keys: readonly Sql[];
  readonly #log: EventLog;
  readonly #aliases = new Aliases();

  constructor(log: EventLog) {
    this.#log = log;
    this.keys = namedKeys(keyColumns(log)).names;
  }

  /** 1 where the event counts in this aggregation, and else 0. */
  counts(feature: Aggregation): Sql {
    const tests = [
      ...(feature.where === undefined ? [] : [passesWhere(this.#log, feature)]),
      ...(feature.column === undefined ? [] : [sql`${identifier(feature.column)} IS NOT NULL`]),
    ];
    const label = feature.where === undefined ? `has_${feature.column ?? 'event'}` : `passes_${feature.name}`;
    return this.add(label, sql`toUInt8(${allOf(tests)})`);
  }

  /** Floats come as float64, with one spelling of NaN and one of zero, so that equal values have equal bits. */
  value(feature: Aggregation): Sql {
    const { name, type } = findNamed(this.#log.columns, present(feature.column, 'column'), 'column');
    const column = identifier(name);
    const value = isFloat(type)
      ? sql`ifNull(if(isNaN(${column}), nan, toFloat64(${column}) + 0), 0)`
      : sql`assumeNotNull(${column})`;
    return this.add(`value_${name}`, value);
  }

  /** Starts a window over the events that give an aggregation the same value. */
  sameValue(feature: Aggregation): Sql {
    return sql`PARTITION BY ${list([...this.keys, this.counts(feature), this.value(feature)])}`;
  }

  add(label: string, value: Sql): Sql {
    return this.#aliases.of(label, value);
  }

  /** The columns asked for so far, after the keys and `EVENT_TIME`, from a query of `logEvents`. */
  select(events: Sql): Sql {
    const columns = [
      ...namedKeys(keyColumns(this.#log)).definitions,
      sql`${microseconds(TIME)} AS ${EVENT_TIME}`,
      ...this.#aliases.definitions,
    ];
    return sql`-- Each event: its time (in microseconds, plus 2^58 so that none is negative), its values, and flags for where it counts.
SELECT
  ${list(columns, ',\n')}
FROM ${subquery(events)}`;
  }
}
