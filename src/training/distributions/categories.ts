import { aggregate } from '../../engine/aggregate.js';
import type { Engine } from '../../engine/engine.js';
import type { CategoryDistribution, Tally } from '../../registry/train-distributions.js';
import { storedName, subquery } from '../../sql/relation.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText, itemsOf, type Value } from '../../values/value.js';
import { isDocument, type Typed } from '../../values/value-type.js';

/** With more categories than this, only the commonest get a bin each. */
const MAX_BINS = 50;
/** Among many categories, one with fewer rows gets no bin: its share would be mostly chance. */
const MIN_BIN_ROWS = 10;
const MAX_KEPT = 10_000;
const MAX_LENGTH = 80;
const EXAMPLES = 5;

/** The categories that the train rows did not have. */
export interface Unseen {
  readonly categories: number;
  readonly rows: number;
  /** The commonest of them. */
  readonly examples: readonly string[];
}

/**
 * One row for each category, with `_hc_category` and `_hc_rows`. Long text, and text that is not UTF-8, is cut short and
 * ends in its hash. JSON values have no single spelling, so they all count as one category.
 */
function grouped(from: Sql, { name, type }: Typed): Sql {
  const column = identifier(storedName(name));
  const value = isDocument(type) ? sql`if(${column} IS NULL, NULL, 'any value')` : column;
  const text = sql`toString(assumeNotNull(_hc_value))`;
  const cut = sql`concat(leftUTF8(toValidUTF8(${text}), ${MAX_LENGTH / 2}), '…', hex(cityHash64(${text})))`;
  return subquery(sql`SELECT _hc_value IS NULL AS _hc_null, _hc_rows,
  if(isValidUTF8(${text}) AND lengthUTF8(${text}) <= ${MAX_LENGTH}, ${text}, ${cut}) AS _hc_category
FROM (SELECT ${value} AS _hc_value, count() AS _hc_rows FROM ${from} GROUP BY _hc_value)`);
}

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

/** Reads the feature's own column once. */
export async function measureCategories(
  engine: Engine,
  { from, rows }: { readonly from: Sql; readonly rows: number },
  feature: Typed,
): Promise<CategoryDistribution> {
  const groups = await engine.query(sql`SELECT _hc_null, _hc_category, _hc_rows FROM ${grouped(from, feature)}
ORDER BY _hc_null DESC, _hc_rows DESC, _hc_category LIMIT ${MAX_KEPT + 2}`);
  const nulls = asNumber(groups.find((group) => group._hc_null)?._hc_rows ?? 0);
  const found = groups
    .filter((group) => !group._hc_null)
    .map((group) => ({ category: asText(group._hc_category), count: asNumber(group._hc_rows) }));
  const common =
    found.length <= MAX_BINS ? found : found.slice(0, MAX_BINS).filter(({ count }) => count >= MIN_BIN_ROWS);
  const counts = common.map(({ count }) => count);
  return {
    name: feature.name,
    type: feature.type,
    nulls,
    counts: [...counts, rows - nulls - sum(counts)],
    categories: common.map(({ category }) => category),
    rare: found.length > MAX_KEPT ? undefined : found.slice(common.length).map(({ category }) => category),
  };
}

/** Counts other rows in the bins of a train distribution. `unseen` is absent if not every train category was kept. */
export async function tallyCategories(
  engine: Engine,
  from: Sql,
  train: CategoryDistribution,
): Promise<Tally & { readonly unseen?: Unseen }> {
  const { categories, rare } = train;
  const isAmong = (values: readonly string[]): Sql =>
    values.length === 0 ? sql`false` : sql`_hc_category IN (${list(values.map(literal))})`;
  const [binned, known] = [isAmong(categories), isAmong(rare ?? [])];
  const other = sql`NOT _hc_null AND NOT (${binned})`;
  const unseen = sql`${other} AND NOT (${known})`;
  const [nulls, pairs, others, unseenCategories, unseenRows, commonest] = await aggregate(
    engine,
    grouped(from, train),
    [
      sql`sumIf(_hc_rows, _hc_null)`,
      sql`groupArrayIf((_hc_rows, _hc_category), NOT _hc_null AND ${binned})`,
      sql`sumIf(_hc_rows, ${other})`,
      sql`countIf(${unseen})`,
      sql`sumIf(_hc_rows, ${unseen})`,
      sql`groupArraySortedIf(${EXAMPLES})((-toInt64(_hc_rows), _hc_category), ${unseen})`,
    ],
  );
  const categoryOf = (pair: Value): string => asText(itemsOf(pair)[1]);
  const counted = new Map(itemsOf(pairs).map((pair) => [categoryOf(pair), asNumber(itemsOf(pair)[0])]));
  return {
    nulls: asNumber(nulls),
    counts: [...categories.map((category) => counted.get(category) ?? 0), asNumber(others)],
    unseen: rare && {
      categories: asNumber(unseenCategories),
      rows: asNumber(unseenRows),
      examples: itemsOf(commonest).map(categoryOf),
    },
  };
}
