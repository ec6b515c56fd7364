import { formatInstant, type Instant } from '../shared/instant.js';
import { list, literal, Sql, sql } from '../sql/sql.js';
import { timestampLiteral } from './types/timestamp.js';
import { isList, type Value } from './value.js';
import { descriptorOf, isScalar, itemType, type ValueType } from './value-type.js';

/** The ClickHouse type of a value that is never null, such as a stored key. */
export function plainType(type: ValueType): Sql {
  const { clickhouse } = descriptorOf(itemType(type));
  return isScalar(type) ? clickhouse : sql`Array(Nullable(${clickhouse}))`;
}

/**
 * The ClickHouse type of a feature, which may be null. ClickHouse has no `Nullable(Array)`, so an array is wrapped in a
 * `Variant`, which can be null too.
 */
export function nullableType(type: ValueType): Sql {
  return isScalar(type) ? sql`Nullable(${plainType(type)})` : sql`Variant(${plainType(type)})`;
}

/** A stored array as a plain one, which is empty where the feature is null. */
export function plainArray(column: Sql, type: ValueType): Sql {
  return sql`variantElement(${column}, ${literal(plainType(type).text)})`;
}

export function instantLiteral(instant: Instant): Sql {
  return timestampLiteral(formatInstant(instant), (text) => sql`toDateTime64(${literal(text)}, 6, 'UTC')`);
}

/** A SQL constant of `plainType(type)`. The value must already have the type: see `coerce`. */
export function valueLiteral(value: Value, type: ValueType): Sql {
  if (value === null) return sql`NULL`;
  if (!isScalar(type) && isList(value))
    return sql`CAST([${list(value.map((item) => valueLiteral(item, itemType(type))))}] AS ${plainType(type)})`;
  return descriptorOf(itemType(type)).literal(value);
}

/** Turns a type name into SQL. The name must come from ClickHouse itself, as from `DESCRIBE` or a system table. */
export function reportedType(type: string): Sql {
  return new Sql(type);
}

export { baseType } from './parsing/source-value.js';

/** The bytes themselves of a value of a binary type, or of each item of a plain array. Other values stay as they are. */
export function asBinary(value: Sql, type: ValueType): Sql {
  const { toBinary } = descriptorOf(itemType(type));
  if (!toBinary) return value;
  return isScalar(type) ? toBinary(value) : sql`arrayMap(_hc_bytes -> ${toBinary(sql`_hc_bytes`)}, ${value})`;
}
