import { CONSTANT_NAMES } from '../../shared/engine-names.js';
import { present } from '../../shared/errors.js';
import { storedName } from '../../sql/relation.js';
import { identifier, type Sql, sql } from '../../sql/sql.js';
import { descriptorOf, itemType, type Typed } from '../../values/value-type.js';

/** One value of a key: a constant for each of its columns. */
export type Key = readonly Sql[];

/** The keys from `from` up to but not including `to`, in sort order. An absent end is open. */
export interface KeyRange {
  readonly from?: Key;
  readonly to?: Key;
}

/**
 * The expressions that entity rows are sorted and sliced by. A null key gets a filler, so its row falls in one slice.
 */
export function entitySortKey(keys: readonly Typed[]): Sql[] {
  return keys.map(({ name, type }) => {
    const filler = present(descriptorOf(itemType(type)).key || undefined, 'key type').filler;
    // ClickHouse rewrites a comparison with a bare ifNull, which then no longer matches the index.
    return sql`assumeNotNull(ifNull(${identifier(storedName(name))}, ${filler}))`;
  });
}

/**
 * The sorting key of a table of entity rows. A lookup may use one column for several keys, but a sorting key cannot
 * repeat a column.
 */
export function entityOrder(keys: readonly Typed[]): Sql[] {
  const once = keys.filter(({ name }, index) => keys.findIndex((key) => key.name === name) === index);
  return entitySortKey(once.filter(({ name }) => !CONSTANT_NAMES.includes(name.toLowerCase())));
}

export function sameKeys(first: readonly Typed[], second: readonly Typed[]): boolean {
  return first.length === second.length && first.every(({ name }, index) => name === second[index]?.name);
}

/** Compares keys column by column, because a comparison of tuples would not use the primary index. */
function compare([column, ...columns]: readonly Sql[], [value, ...values]: Key, strictly: Sql, lastly: Sql): Sql {
  const [left, right] = [present(column, 'key column'), present(value, 'key value')];
  if (columns.length === 0) return sql`${left} ${lastly} ${right}`;
  return sql`(${left} ${strictly} ${right} OR (${left} = ${right} AND ${compare(columns, values, strictly, lastly)}))`;
}

export function inRange(columns: readonly Sql[], { from, to }: KeyRange): Sql[] {
  return [
    ...(from ? [compare(columns, from, sql`>`, sql`>=`)] : []),
    ...(to ? [compare(columns, to, sql`<`, sql`<`)] : []),
  ];
}

/** Splits a range into at most `count` ranges, with about equal shares of `sample` (distinct, sorted keys). */
export function cutRange(range: KeyRange, sample: readonly Key[], count: number): KeyRange[] {
  const pieces = Math.max(1, Math.min(count, sample.length));
  const cut = (index: number): Key | undefined => sample[Math.floor((index * sample.length) / pieces)];
  return Array.from({ length: pieces }, (_, index) => ({
    from: index === 0 ? range.from : cut(index),
    to: index === pieces - 1 ? range.to : cut(index + 1),
  }));
}
