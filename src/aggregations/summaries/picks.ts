import { Sql, sql } from '../../sql/sql.js';
import type { ValueType } from '../../values/value-type.js';
import { fromOrdered, ordered } from '../float-order.js';
import { type Compare, compareIntegers, comparing, type Stored, type StoredInteger } from './stored.js';
import { jsonArray, jsonList, type Series, type SeriesSql, type Summary } from './summary.js';

// Summaries that pick some of a series' values or times.

type End = 'min' | 'max';
type Timed = readonly [time: StoredInteger, value: Stored];

function pick<T>(end: End, compare: Compare<T>): (items: readonly T[]) => T {
  const sign = end === 'min' ? -1 : 1;
  return (items) => items.reduce((best, item) => (compare(item, best) * sign > 0 ? item : best));
}

const pickSql = (end: End, term: Sql, test: Sql): Sql => sql`${new Sql(end)}If(${term}, ${test})`;

const timed = ({ times, values }: Series): Timed[] => times.map((time, index) => [time, values[index] ?? null]);

function comparingTimed(type: ValueType): Compare<Timed> {
  const compare = comparing(type);
  return (a, b) => compareIntegers(a[0], b[0]) || compare(a[1], b[1]);
}

const timedSql = ({ time, value }: SeriesSql, type: ValueType): Sql => sql`(${time}, ${ordered(value, type)})`;

function timedJson({ json }: SeriesSql, pair: Sql, type: ValueType): Sql {
  const part = (index: number): Sql => sql`tupleElement(${pair}, ${index})`;
  return jsonList([json(part(1), 'int64'), json(fromOrdered(part(2), type), type)]);
}

/** The least or the greatest value. */
export function extremeValue(end: End, type: ValueType): Summary {
  const merge = pick(end, comparing(type));
  return {
    name: end,
    of: ({ values }) => merge(values),
    sql: ({ value, test, json }) => json(fromOrdered(pickSql(end, ordered(value, type), test), type), type),
    merge,
  };
}

/** The earliest or the latest time. */
export function extremeTime(end: End): Summary<StoredInteger> {
  const merge = pick(end, compareIntegers);
  return {
    name: `${end} time`,
    ignoresValues: true,
    of: ({ times }) => merge(times),
    sql: ({ time, test, json }) => json(pickSql(end, time, test), 'int64'),
    merge,
  };
}

/** The earliest or the latest event. Its value breaks a tie. */
export function extremeEvent(end: End, type: ValueType): Summary<Timed> {
  const merge = pick(end, comparingTimed(type));
  return {
    name: `${end} event`,
    of: (series) => merge(timed(series)),
    sql: (series) => timedJson(series, pickSql(end, timedSql(series, type), series.test), type),
    merge,
  };
}

/** The newest events, newest first. */
export function newestEvents(limit: number, type: ValueType): Summary<readonly Timed[]> {
  const compare = comparingTimed(type);
  const newest = (events: Timed[]): Timed[] => events.sort((a, b) => compare(b, a)).slice(0, limit);
  return {
    name: `newest ${limit}`,
    of: (series) => newest(timed(series)),
    sql: (series) => {
      const sorted = sql`arrayReverseSort(groupArrayIf(${timedSql(series, type)}, ${series.test}))`;
      const json = timedJson(series, sql`_hc_pair`, type);
      return jsonArray(sql`arrayMap(_hc_pair -> ${json}, arraySlice(${sorted}, 1, ${limit}))`);
    },
    merge: (states) => newest(states.flat()),
  };
}
