import { allOf, literal, type Sql, sql } from '../../sql/sql.js';
import { fieldsOf, type NestedValue, splitType } from '../../values/parsing/nested-value.js';
import { baseType } from '../../values/sql-types.js';
import type { RawColumn } from '../raw-rows.js';
import { type FileFacts, pathKey } from './file-facts.js';

type Refined = Omit<RawColumn, 'name'>;

const NULL_IN_LIST = 'has a null struct inside a list, which cannot be read from an Arrow file. Save it as Parquet.';

const hasFields = ({ type }: NestedValue): boolean => /Tuple\(|Map\(/.test(type);

/** Changes a value, or the items of its lists however deep they are. `change` gives a value of the type `to`. */
function mapItems({ value, type }: NestedValue, to: string, change: (item: Sql) => Sql, depth = 0): NestedValue {
  const [kind, [itemType = '']] = splitType(type);
  if (kind !== 'Array') return { value: change(value), type: to };
  const item = sql`_hc_leaf_${depth}`;
  const changed = mapItems({ value: item, type: itemType }, to, change, depth + 1);
  return { value: sql`arrayMap(${item} -> ${changed.value}, ${value})`, type: `Array(${changed.type})` };
}

/** Durations are read as nanoseconds, because files that are read as one table may each have their own unit. */
function inNanoseconds(part: NestedValue, perUnit: number): Refined {
  const scaled = (count: Sql): Sql => sql`(toInt128(toInt64(${count})) * ${perUnit})`;
  return { ...mapItems(part, 'Nullable(Int128)', scaled), duration: perUnit };
}

function refineLeaves(part: NestedValue, key: string, facts: FileFacts): Refined {
  if (hasFields(part)) {
    const isInside = (other: string): boolean => other === key || other.startsWith(pathKey([key, '']));
    const stated = [facts.wallClocks, facts.timesOfDay, facts.binaries, [...facts.nullLists.keys()]];
    const units = [...facts.durations].filter(([other]) => isInside(other));
    return {
      ...part,
      binary: facts.binaries.some(isInside),
      innerUnits: units.length > 0 ? JSON.stringify(units) : undefined,
      innerFacts: JSON.stringify([units, stated.map((keys) => keys.filter(isInside))]),
      notJson: facts.listedNullStructs?.includes(key) ? NULL_IN_LIST : undefined,
    };
  }
  const perUnit = facts.durations.get(key);
  if (perUnit !== undefined) return inNanoseconds(part, perUnit);
  if (!facts.timesOfDay.includes(key))
    return { ...part, binary: facts.binaries.includes(key) || part.type.includes('FixedString') };
  const clock = (time: Sql): Sql => sql`replaceRegexpOne(toString(${time}), ${literal('^1970-01-01.|Z$')}, '')`;
  return { ...mapItems(part, 'Nullable(String)', (time) => clock(clock(time))), timeOfDay: true };
}

/** ClickHouse reads a null struct of a Parquet file as one with no value in any field, so all of those count as null. */
function hasNoValue(struct: NestedValue): Sql {
  const isAbsent = ({ value, type, isNull }: NestedValue): Sql =>
    isNull ?? (/^(Array|Map)/.test(type) ? sql`empty(${value})` : sql`${value} IS NULL`);
  return sql`(${allOf(fieldsOf(struct).map(([, field]) => isAbsent(field)))})`;
}

/**
 * Corrects a column, or a part of one, by what the file states and ClickHouse does not: units, times with no date or no
 * zone, binary data and nulls. `listed` says that the part is inside a list or a map.
 */
export function refineColumn(
  part: NestedValue,
  path: readonly string[],
  facts: FileFacts,
  zoned: boolean,
  listed = false,
): Refined {
  const key = pathKey(path);
  // The items of a plain list are corrected with the list.
  const refine: NestedValue['refine'] = hasFields(part)
    ? (inner, name) =>
        refineColumn(inner, name === undefined ? path : [...path, name], facts, zoned, listed || name === undefined)
    : undefined;
  const own = { ...refineLeaves(part, key, facts), refine, wallClock: zoned && facts.wallClocks.includes(key) };
  const isNull = listed ? undefined : facts.nullLists.get(key);
  if (isNull && own.type.startsWith('Array'))
    return { ...own, value: sql`if(${isNull}, NULL, ${own.value})`, type: `Variant(${own.type})` };
  const inDoubt = facts.hidesNullStructs && baseType(own.type).startsWith('Tuple');
  return { ...own, isNull: inDoubt ? hasNoValue(own) : isNull };
}
