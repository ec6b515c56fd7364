import { type Sql, sql } from '../../sql/sql.js';

// Each query scores every candidate of a `LabelSample` on the rows that it was shown. A rule that had one row for each
// of its cases would always score perfectly, so a case counts only if enough rows bear it out.

/** With fewer labelled rows, a perfect figure can be chance. */
export const MIN_ROWS = 20;
/** The rows that it takes to bear out a class, a category or a range of values. */
const SUPPORT = 5;
/** A feature with more values than this may be an id, whose few rows each share a label merely by being one entity's. */
const FEW_VALUES = 30;
/** A value of such a feature counts by itself only if it holds this share of the rows. */
const COMMON_SHARE = 0.05;
const MAX_BINS = 50;

/**
 * Gives `candidate`, `accuracy` and `auc` for a label of classes. Each value predicts the class of which it holds the
 * greatest share, and neighbouring values that predict the same class form a run. The balanced accuracy is the mean
 * share of a class that lies in its own runs. The AUC is 0 unless there are two classes and the values have an order.
 */
export function classFigures(sample: Sql): Sql {
  const inOrder = sql`PARTITION BY candidate ORDER BY missing, value`;
  return sql`WITH
counted AS (
  SELECT candidate, ordered, missing, value, class, count() AS size,
    sum(count()) OVER (PARTITION BY candidate, class) AS class_size
  FROM ${sample} GROUP BY candidate, ordered, missing, value, class
),
supported AS (
  SELECT *, size / class_size AS share, class = min(class) OVER whole AS is_first,
    uniqExact(class) OVER whole AS classes, sum(size) OVER whole AS total
  FROM counted WHERE class_size >= ${SUPPORT} WINDOW whole AS (PARTITION BY candidate)
),
by_value AS (
  SELECT candidate, ordered, classes, missing, value, argMax((class, size, share), (share, class)) AS best,
    sumIf(share, is_first) AS of_first, sumIf(share, NOT is_first) AS of_others
  FROM supported WHERE classes > 1 AND total >= ${MIN_ROWS} GROUP BY candidate, ordered, classes, missing, value
),
compared AS (
  SELECT *, NOT ordered OR missing OR best.1 != lagInFrame(best.1) OVER so_far AS starts_run,
    of_first * (sum(of_others) OVER so_far - of_others / 2) AS area, count() OVER (PARTITION BY candidate) AS value_count
  FROM by_value WINDOW so_far AS (${inOrder} ROWS UNBOUNDED PRECEDING)
),
runs AS (
  SELECT candidate, ordered, classes, sum(area) AS run_area, sum(best.3) AS recall,
    sum(best.2) >= ${SUPPORT} AND (count() >= ${SUPPORT} OR any(value_count) <= ${FEW_VALUES} OR recall >= ${COMMON_SHARE}) AS counts
  FROM (SELECT *, sum(starts_run) OVER (${inOrder} ROWS UNBOUNDED PRECEDING) AS run FROM compared)
  GROUP BY candidate, ordered, classes, run
)
SELECT candidate, round(sumIf(recall, counts) / classes, 9) AS accuracy,
  if(ordered AND classes = 2, round(0.5 + abs(sum(run_area) - 0.5), 9), 0) AS auc
FROM runs GROUP BY candidate, ordered, classes`;
}

/**
 * Gives `candidate` and `explained` for a label of numbers: the R² of the label's ranks, which one outlier cannot
 * dominate. It is the better of a straight line through the feature's ranks, and the mean of each category or range of
 * values, adjusted for their number. Rare categories are pooled.
 */
export function amountFigures(sample: Sql): Sql {
  return sql`WITH
ranked AS (
  SELECT candidate, ordered, missing, value, count() OVER whole AS total, uniqExact(value) OVER whole AS value_count,
    count() OVER (PARTITION BY candidate, amount) AS label_ties,
    count() OVER (PARTITION BY candidate, missing, value) AS ties,
    rank() OVER (PARTITION BY candidate ORDER BY amount) + (label_ties - 1) / 2 AS y,
    rank() OVER (PARTITION BY candidate ORDER BY missing, value) + (ties - 1) / 2 AS x
  FROM ${sample} WINDOW whole AS (PARTITION BY candidate)
),
cells AS (
  SELECT candidate, ordered, total, max(label_ties) AS most_ties, count() * varPop(y) AS within,
    varPopState(y) AS spread, corrState(x, y) AS line
  FROM ranked
  GROUP BY candidate, ordered, total, missing, multiIf(
    ties >= ${SUPPORT} AND (value_count <= ${FEW_VALUES} OR ties >= total * ${COMMON_SHARE}), -x,
    ordered, floor((x - 1) / greatest(${SUPPORT}, total / ${MAX_BINS})),
    0)
)
SELECT candidate, round(greatest(
  ifNotFinite(1 - (sum(within) / (total - count())) / (varPopMerge(spread) * total / (total - 1)), 0),
  if(ordered, ifNotFinite(pow(corrMerge(line), 2), 0), 0)), 9) AS explained
FROM cells GROUP BY candidate, ordered, total
HAVING total >= ${MIN_ROWS} AND total - max(most_ties) >= ${SUPPORT}`;
}
