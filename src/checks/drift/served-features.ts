import type { LogPart } from '../../serving/log/read-log.js';
import { unionOf } from '../../serving/log/served-rows.js';
import { storedName, subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import type { Typed } from '../../values/value-type.js';

export interface ServedFeatures {
  /** Can follow `FROM`, and has each feature under its `storedName`. */
  readonly from: Sql;
  readonly rows: number;
  /** The logged rows that belong to another version, or that lack a feature. */
  readonly leftOut: number;
}

export function hasFeatures({ layout }: LogPart, features: readonly Typed[]): boolean {
  return features.every(({ name, type }) => layout.columns.some((one) => one.name === name && one.type === type));
}

/**
 * The logged rows to compare with a version: those that it served, and those that its service served under no version
 * with the same features. A service without a pipeline is usually asked for in that way.
 */
export function servedFeatures(parts: readonly LogPart[], version: number, features: readonly Typed[]): ServedFeatures {
  const isComparable = (part: LogPart): boolean =>
    (part.layout.version ?? version) === version && hasFeatures(part, features);
  const leftOut = parts.reduce((sum, part) => sum + (isComparable(part) ? 0 : part.rows), 0);
  if (parts.some(isComparable)) return { ...unionOf(parts.filter(isComparable)), leftOut };
  const nulls = features.map(
    ({ name, type }) => sql`CAST(NULL AS ${nullableType(type)}) AS ${identifier(storedName(name))}`,
  );
  return { from: subquery(sql`SELECT ${list(nulls)} FROM numbers(0)`), rows: 0, leftOut };
}
