import type { Engine } from '../../engine/engine.js';
import { type Column, ROW, subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import type { Part } from '../split.js';
import { BLANK_LABELS } from '../train-rows.js';
import type { Candidate } from './candidates.js';

const SAMPLE_ROWS = 4000;
/** The sample is drawn from about this many rows, so that its cost does not grow with the train part. */
const SCANNED_ROWS = 200_000;
/** The scanned rows are evenly spaced blocks of this size, so that ClickHouse can skip the blocks between them. */
const BLOCK_ROWS = 8192;
/** A label of numbers is also taken as classes if it has at most this many values. */
const MAX_CLASSES = 20;

export interface LabelSample {
  /**
   * A row for each sampled row and candidate. It has `candidate` (the index), `ordered`, `missing` and `value`, and the
   * label as `class` and, if it is a number, as `amount`.
   */
  readonly from: Sql;
  readonly hasClasses: boolean;
  readonly hasAmounts: boolean;
}

/** Samples the labelled rows by their positions. If the label has few classes, each gets an equal part of the sample. */
export async function sampleLabelled(
  engine: Engine,
  { from, rows }: Part,
  label: Column,
  candidates: readonly Candidate[],
): Promise<LabelSample> {
  const scanned = sql`intDiv(${ROW}, ${BLOCK_ROWS}) % ${Math.ceil(rows / SCANNED_ROWS)} = 0`;
  const text = sql`ifNull(toString(${identifier(label.stored)}), '')`;
  const labelled = sql`lower(trimBoth(_hc_class)) NOT IN ${BLANK_LABELS}`;
  const classes = await engine.query(sql`SELECT cityHash64(_hc_class) AS class, size,
  sum(size) OVER () AS total, max(toFloat64OrNull(_hc_class) IS NULL) OVER () AS textual
FROM (
  SELECT _hc_class, count() AS size FROM (SELECT ${text} AS _hc_class FROM ${from} WHERE ${scanned}) GROUP BY _hc_class
)
WHERE ${labelled} LIMIT ${MAX_CLASSES + 1}`);
  const few = classes.length <= MAX_CLASSES;
  const strides = classes.map(({ class: hash, size }) => {
    const stride = Math.ceil((asNumber(size) * classes.length) / SAMPLE_ROWS);
    return sql`cityHash64(${text}) = ${BigInt(String(hash))}, ${stride}`;
  });
  const even = Math.ceil(asNumber(classes[0]?.total ?? 1) / SAMPLE_ROWS);
  const stride = few && even > 1 ? sql`multiIf(${list(strides)}, 1)` : sql`${even}`;
  const values = candidates.map(({ value }) => sql`CAST(${value} AS Nullable(Float64))`);
  const ordered = candidates.map(({ by }) => (by === 'order' ? sql`1` : sql`0`));
  const sample = sql`SELECT ${text} AS _hc_class, [${list(values)}] AS _hc_values FROM ${from}
WHERE ${scanned} AND intHash64(${ROW}) % ${stride} = 0`;
  const numbers = !classes[0]?.textual;
  return {
    from: subquery(sql`SELECT place - 1 AS candidate, [${list(ordered)}][place] AS ordered, given IS NULL AS missing,
  ifNull(given, 0) AS value, cityHash64(_hc_class) AS class, toFloat64OrZero(_hc_class) AS amount
FROM ${subquery(sample)} ARRAY JOIN _hc_values AS given, arrayEnumerate(_hc_values) AS place
WHERE ${labelled}`),
    hasClasses: classes.length > 1 && (few || !numbers),
    hasAmounts: classes.length > 2 && numbers,
  };
}
