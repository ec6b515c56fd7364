import { formatInstant, type Instant } from '../shared/instant.js';
import { list, literal, Sql, sql } from '../sql/sql.js';
import { isList, type Value } from './value.js';
import { isScalar, itemType, type ScalarType, type ValueType } from './value-type.js';

const SCALARS: Record<ScalarType, Sql> = {
  int32: sql`Int32`,
  int64: sql`Int64`,
  float32: sql`Float32`,
  float64: sql`Float64`,
  string: sql`String`,
  bool: sql`Bool`,
  date: sql`Date32`,
  timestamp: sql`DateTime64(6, 'UTC')`,
};

/** The ClickHouse type of a value that is never null, such as a stored key. */
export function plainType(type: ValueType): Sql {
  return isScalar(type) ? SCALARS[type] : sql`Array(Nullable(${SCALARS[itemType(type)]}))`;
}

/** The ClickHouse type of a feature. `Nullable` cannot hold an array, but a `Variant` of one is null or that array. */
export function nullableType(type: ValueType): Sql {
  return isScalar(type) ? sql`Nullable(${plainType(type)})` : sql`Variant(${plainType(type)})`;
}

export function instantLiteral(instant: Instant): Sql {
  return sql`toDateTime64(${literal(formatInstant(instant).replace('T', ' ').slice(0, -1))}, 6, 'UTC')`;
}

/** A value that already has the type (see `coerce`), as a constant of `plainType(type)`. */
export function valueLiteral(value: Value, type: ValueType): Sql {
  if (value === null) return sql`NULL`;
  if (isList(value))
    return sql`CAST([${list(value.map((item) => valueLiteral(item, itemType(type))))}] AS ${plainType(type)})`;
  if (type === 'string') return literal(String(value));
  if (type === 'bool') return value ? sql`true` : sql`false`;
  const text = type === 'timestamp' ? String(value).replace('T', ' ').replace('Z', '') : String(value);
  return sql`CAST(${literal(text)} AS ${plainType(type)})`;
}

/** A type as ClickHouse itself spelled it, in `DESCRIBE` or a system table. */
export function reportedType(type: string): Sql {
  return new Sql(type);
}

/** Strips `Nullable`, `LowCardinality` and a one-type `Variant` from a reported type. */
export function baseType(type: string): string {
  const inner = /^(?:Nullable|LowCardinality)\((.*)\)$/s.exec(type) ?? /^Variant\((Array\(.*\))\)$/s.exec(type);
  return inner?.[1] === undefined ? type : baseType(inner[1]);
}
