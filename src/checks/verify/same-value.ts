import { type Sql, sql } from '../../sql/sql.js';
import { isRecord, type Value } from '../../values/value.js';
import { isFloat, isScalar, isSinglePrecision, type ValueType } from '../../values/value-type.js';

// Tolerances for computed floats, whose last digits depend on the order in which they were summed.
const RELATIVE = 1e-9;
const ABSOLUTE = 1e-12;
/** A live log's result may also be off by this share of the values that went into it. */
export const SHARE_OF_MAGNITUDE = 1e-12;

/** Whether two columns hold the same value. Null equals null, and NaN equals NaN. `slack` widens the tolerance. */
export function sameInSql(a: Sql, b: Sql, type: ValueType, computed: boolean, slack = sql`0`): Sql {
  const equal = isScalar(type) && !isFloat(type) ? sql`${a} = ${b}` : sql`toString(${a}) = toString(${b})`;
  const near = sql`${a} = ${b} OR (isFinite(${a} - ${b}) AND abs(${a} - ${b}) <= ${RELATIVE} * greatest(abs(${a}), abs(${b})) + ${ABSOLUTE} + ${slack})`;
  const same = computed && isFloat(type) && !isSinglePrecision(type) ? sql`${equal} OR ${near}` : equal;
  return sql`if(${a} IS NULL OR ${b} IS NULL, ${a} IS NULL AND ${b} IS NULL, ifNull(${same}, false))`;
}

/** The same test for computed values in JavaScript, vectors included. */
export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (typeof a === 'number' && typeof b === 'number') {
    return Number.isFinite(a - b) && Math.abs(a - b) <= RELATIVE * Math.max(Math.abs(a), Math.abs(b)) + ABSOLUTE;
  }
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => sameValue(item, b[index]));
  if (!isRecord(a) || !isRecord(b)) return false;
  return (
    sameValue(Object.keys(a).sort(), Object.keys(b).sort()) &&
    Object.entries(a).every(([key, item]) => sameValue(item, Reflect.get(b, key)))
  );
}
