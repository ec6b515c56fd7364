import { aggregate } from '../engine/aggregate.js';
import type { Engine } from '../engine/engine.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { hasPosition, hasWholePositions, positionOf } from '../values/number-line.js';
import { plainArray } from '../values/sql-types.js';
import { asNumber, asText, itemsOf, type Value } from '../values/value.js';
import { isScalar, isTime, type Typed, type ValueType } from '../values/value-type.js';
import { type Axis, chooseAxis } from './axis.js';

/**
 * Bins from `min` to `max`, of equal width on its scale. For an array feature, it counts lengths. NaN and infinities are
 * not counted. The edges of a date are in days since 1970, and those of a timestamp in microseconds.
 */
export interface Histogram extends Pick<Axis, 'scale' | 'edges'> {
  readonly kind: 'bins';
  readonly min: Value;
  readonly max: Value;
  readonly counts: readonly number[];
}

/** The commonest values, most frequent first. Long ones are cut short. */
export interface Categories {
  readonly kind: 'categories';
  readonly values: readonly { readonly value: string; readonly count: number }[];
  /** The rows that hold any other value. */
  readonly others: number;
}

export interface FeatureProfile {
  readonly name: string;
  readonly rows: number;
  readonly nulls: number;
  /** Absent when there is no value to draw. */
  readonly distribution?: Histogram | Categories;
}

const CATEGORIES = 5;
const MAX_CATEGORY_LENGTH = 60;
/** Each feature holds its own aggregation state, so a wide table is read a few columns at a time. */
const FEATURES_AT_ONCE = 40;

/**
 * A distribution takes two scans. `survey` finds the range or the commonest values, and `tally` then counts the rows in
 * each bin or category.
 */
interface Measure {
  readonly survey: Sql;
  tally(
    surveyed: Value,
  ): { readonly select: Sql; read(tallied: Value, filled: number): Histogram | Categories } | undefined;
}

/** Reads the result of `sumMap`. */
function countsOf(tallied: Value): [Value, number][] {
  const [keys, counts] = itemsOf(tallied).map(itemsOf);
  return (keys ?? []).map((key, index) => [key, asNumber(counts?.[index])]);
}

function categories(column: Sql): Measure {
  const text = sql`leftUTF8(toValidUTF8(toString(assumeNotNull(${column}))), ${MAX_CATEGORY_LENGTH})`;
  return {
    survey: sql`topKIf(${CATEGORIES}, 200)(${text}, ${column} IS NOT NULL)`,
    tally(surveyed) {
      const top = itemsOf(surveyed).map((value) => literal(asText(value)));
      if (top.length === 0) return undefined;
      return {
        select: sql`sumMapIf([${text}], [1], ${column} IS NOT NULL AND ${text} IN (${list(top)}))`,
        read(tallied, filled) {
          const values = countsOf(tallied).map(([value, count]) => ({ value: asText(value), count }));
          const others = values.reduce((left, { count }) => left - count, filled);
          return { kind: 'categories', values: values.sort((a, b) => b.count - a.count), others };
        },
      };
    },
  };
}

function bins(column: Sql, type: ValueType): Measure {
  const position = positionOf(column, type);
  const value = isScalar(type) ? sql`assumeNotNull(${column})` : sql`length(${plainArray(column, type)})`;
  const drawn = sql`${column} IS NOT NULL AND isFinite(${position})`;
  const bounds = [value, position].flatMap((of) => [sql`minIf(${of}, ${drawn})`, sql`maxIf(${of}, ${drawn})`]);
  // Most keys may have spent nothing, and the axis should suit those that did.
  const inBulk = sql`${drawn} AND ${position} != 0`;
  const shape = [
    sql`quantileIf(0.1)(abs(${position}), ${inBulk})`,
    sql`quantilesIf(0.1, 0.5, 0.9)(${position}, ${inBulk})`,
  ];
  return {
    survey: sql`(countIf(${drawn}), ${list([...bounds, ...shape])})`,
    tally(surveyed) {
      const [count, min = null, max = null, low, high, small, bulk] = itemsOf(surveyed);
      if (asNumber(count) === 0) return undefined;
      const { scale, edges, steps } = chooseAxis({
        low: asNumber(low),
        high: asNumber(high),
        small: asNumber(small),
        bulk: isTime(type) ? [] : itemsOf(bulk).map(asNumber),
        whole: hasWholePositions(type),
      });
      const last = edges.length - 2;
      const bin = sql`toUInt8(greatest(0, least(${last}, ifNotFinite(${steps(position)}, ${last}))))`;
      return {
        select: sql`sumMapIf([${bin}], [1], ${drawn})`,
        read(tallied) {
          const found = new Map(countsOf(tallied));
          const counts = edges.slice(1).map((_, index) => found.get(index) ?? 0);
          return { kind: 'bins', min, max, counts, scale, edges };
        },
      };
    },
  };
}

async function profileSome(engine: Engine, from: Sql, features: readonly Typed[]): Promise<FeatureProfile[]> {
  const measures = features.map(({ name, type }) => {
    const column = identifier(name);
    return { name, column, ...(hasPosition(type) ? bins(column, type) : categories(column)) };
  });
  const surveys = await aggregate(
    engine,
    from,
    measures.map(({ column, survey }) => sql`(count(), countIf(${column} IS NULL), ${survey})`),
  );
  const tallies = measures.map(({ tally }, index) => tally(itemsOf(surveys[index])[2] ?? null));
  const tallied = await aggregate(
    engine,
    from,
    tallies.map((tally) => tally?.select ?? sql`count()`),
  );
  return measures.map(({ name }, index) => {
    const [rows = 0, nulls = 0] = itemsOf(surveys[index]).slice(0, 2).map(asNumber);
    return { name, rows, nulls, distribution: tallies[index]?.read(tallied[index] ?? null, rows - nulls) };
  });
}

/** The null count and distribution of each feature among the rows of `from`. */
export async function profileFeatures(
  engine: Engine,
  from: Sql,
  features: readonly Typed[],
): Promise<FeatureProfile[]> {
  const profiles: FeatureProfile[] = [];
  for (let first = 0; first < features.length; first += FEATURES_AT_ONCE) {
    profiles.push(...(await profileSome(engine, from, features.slice(first, first + FEATURES_AT_ONCE))));
  }
  return profiles;
}
