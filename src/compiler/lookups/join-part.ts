import type { Lookup, Output } from '../../definitions/model.js';
import { type Duration, toMicroseconds } from '../../shared/duration.js';
import { OPEN_END } from '../../shared/instant.js';
import { storedName } from '../../sql/relation.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { defaultOf } from '../../values/coerce.js';
import { nullableType, plainType, valueLiteral } from '../../values/sql-types.js';
import { isScalar, isVariableLength } from '../../values/value-type.js';

/** The name of the entity rows in a retrieval query. They hold `ROW` and the caller's columns, all nullable. */
export const ENTITY_ROWS = sql`entity_rows`;

/** The result of one lookup for one entity row. */
export const Outcome = { noRow: 0, matched: 1, tooOld: 2, expired: 3, incomplete: 4 } as const;

/** The column of a retrieval's result that holds the `Outcome` of the lookup at `index`. */
export function outcomeColumn(index: number): Sql {
  return sql`_hc_outcome_${index + 1}`;
}

/** The stored names of the columns that a lookup adds to the entity rows. */
export function lookupResults({ lookup, index }: Pick<JoinPart, 'lookup' | 'index'>): string[] {
  return [outcomeColumn(index).text, ...lookup.outputs.map(({ name }) => storedName(name))];
}

export type NamedQuery = { readonly name: Sql; readonly purpose: Sql; readonly select: Sql };

/** One lookup's part of a retrieval query. */
export interface JoinPart {
  readonly lookup: Lookup;
  /** The lookup's index in its service. */
  readonly index: number;
  readonly queries: readonly NamedQuery[];
  /** Joins at most one row to each of `ENTITY_ROWS`, and drops none. */
  readonly join: Sql;
  /** An expression that gives an `Outcome`. */
  readonly outcome: Sql;
  /** An output's value before its default, of its `nullableType`. It may read `outcomeColumn(index)`. */
  value(output: Output): Sql;
}

/** The results for a log's keys that have too many events to hold at once, which are computed before the pass. */
export interface BusyKeys {
  /** A table of those keys. Absent for a log with no keys, all of whose results are staged. */
  readonly keys?: Sql;
  /** A table of `ROW` and each `resultColumn`, for the entity rows that have events in a window. */
  readonly results: Sql;
}

/** What a lookup is told about the query that it is part of. */
export interface JoinScope {
  readonly index: number;
  readonly asKnown: boolean;
  /**
   * Conditions on the view's key columns that hold for every key of `ENTITY_ROWS`. They only save work: the result
   * is the same without them.
   */
  readonly keyFilter: readonly Sql[];
  /** Use `inBundle` if the keys allow it. It is faster for many rows that are read in key order. */
  readonly bundled?: boolean;
  readonly busy?: BusyKeys;
}

export function lookupName(lookup: Lookup, index: number): Sql {
  return identifier(`lookup_${index + 1}_${lookup.from}`);
}

export function entityColumn(name: string): Sql {
  return sql`${ENTITY_ROWS}.${identifier(storedName(name))}`;
}

/**
 * A condition that is true if an entity row has a null or empty key, or a null time when `readsTime`. Undefined if the
 * lookup needs neither. A caller's empty key is read as a null, but one that an earlier lookup gives is not.
 */
export function incompleteCondition(lookup: Lookup, readsTime: boolean): Sql | undefined {
  const tests = [
    ...lookup.keys.map(({ name, type }) =>
      isVariableLength(type) ? sql`ifNull(${entityColumn(name)}, '') = ''` : sql`${entityColumn(name)} IS NULL`,
    ),
    ...(readsTime ? [sql`${entityColumn(lookup.time)} IS NULL`] : []),
  ];
  return tests.length === 0 ? undefined : tests.reduce((either, test) => sql`${either} OR ${test}`);
}

/**
 * Whether `time` is more than `age` before `at`. In microseconds, since an INTERVAL of days follows daylight saving.
 */
export function olderThan(time: Sql, at: Sql, age: Duration): Sql {
  return sql`toUnixTimestamp64Micro(${time}) < toUnixTimestamp64Micro(${at}) - ${toMicroseconds(age)}`;
}

export function hasExpired(until: Sql, at: Sql): Sql {
  return sql`ifNull(${until} <= ${at} AND ${until} < ${valueLiteral(OPEN_END, 'timestamp')}, false)`;
}

export function withDefault(value: Sql, output: Output): Sql {
  if (output.default === undefined) return value;
  const fallback = valueLiteral(defaultOf(output), output.type);
  const known = isScalar(output.type) ? value : sql`variantElement(${value}, ${literal(plainType(output.type).text)})`;
  const filled = isScalar(output.type)
    ? sql`ifNull(${known}, ${fallback})`
    : sql`if(${value} IS NULL, ${fallback}, ${known})`;
  return sql`CAST(${filled} AS ${nullableType(output.type)})`;
}
