import type { Engine } from '../engine/engine.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { plainType, valueLiteral } from '../values/sql-types.js';
import { asNumber, asText, isList, type Value } from '../values/value.js';
import { descriptorOf, isDay, isScalar, type Typed, type ValueType } from '../values/value-type.js';

/**
 * Bins of equal width from `min` to `max`. For an array feature, it counts lengths. NaN and infinities are not counted.
 */
export interface Histogram {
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

const BINS = 24;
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

const itemsOf = (value: Value | undefined): readonly Value[] => (isList(value) ? value : []);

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
  const value = isScalar(type)
    ? sql`assumeNotNull(${column})`
    : sql`length(variantElement(${column}, ${literal(plainType(type).text)}))`;
  const place = sql`toFloat64(${isDay(type) ? sql`toInt32(${value})` : value})`;
  const drawn = sql`${column} IS NOT NULL AND isFinite(${place})`;
  const bounds = [value, place].flatMap((of) => [sql`minIf(${of}, ${drawn})`, sql`maxIf(${of}, ${drawn})`]);
  return {
    survey: sql`(countIf(${drawn}), ${list(bounds)})`,
    tally(surveyed) {
      const [count, min = null, max = null, ...places] = itemsOf(surveyed);
      const [low = 0, high = 0] = places.map(asNumber);
      if (asNumber(count) === 0) return undefined;
      // Integers get bins of integer width, or some bins would cover more distinct values than others.
      const whole = !isScalar(type) || descriptorOf(type).scale === 'discrete';
      const width = whole ? Math.ceil((high - low + 1) / BINS) : high / BINS - low / BINS;
      const size = whole ? Math.ceil((high - low + 1) / width) : width > 0 ? BINS : 1;
      const steps = sql`(${place} - ${valueLiteral(low, 'float64')}) / ${valueLiteral(width || 1, 'float64')}`;
      const bin = sql`toUInt8(least(${size - 1}, ifNotFinite(${steps}, ${size - 1})))`;
      return {
        select: sql`sumMapIf([${bin}], [1], ${drawn})`,
        read(tallied) {
          const found = new Map(countsOf(tallied));
          return { kind: 'bins', min, max, counts: Array.from({ length: size }, (_, index) => found.get(index) ?? 0) };
        },
      };
    },
  };
}

async function profileSome(engine: Engine, from: Sql, features: readonly Typed[]): Promise<FeatureProfile[]> {
  const scan = async (selects: readonly Sql[]): Promise<Value[]> => {
    const named = selects.map((select, index) => sql`${select} AS _hc_${index}`);
    const [row] = await engine.query(sql`SELECT ${list(named, ',\n')} FROM ${from}`);
    return selects.map((_, index) => row?.[`_hc_${index}`] ?? null);
  };
  const measures = features.map(({ name, type }) => {
    const column = identifier(name);
    const nominal = isScalar(type) && descriptorOf(type).scale === 'nominal';
    return { name, column, ...(nominal ? categories(column) : bins(column, type)) };
  });
  const surveys = await scan(
    measures.map(({ column, survey }) => sql`(count(), countIf(${column} IS NULL), ${survey})`),
  );
  const tallies = measures.map(({ tally }, index) => tally(itemsOf(surveys[index])[2] ?? null));
  const tallied = await scan(tallies.map((tally) => tally?.select ?? sql`count()`));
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
