import { HindcastError } from '../../shared/errors.js';
import { strict } from '../../shared/schema-parts.js';
import { type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { floatLiteral } from '../../values/types/floats.js';
import { asNumber } from '../../values/value.js';
import { categorySql } from '../category.js';
import { CategoryValuesSchema, categoryValuesTransform, learnCategoryValues } from '../category-values.js';
import { bounded, CATEGORIES, choice } from '../parameters.js';
import { ruleFor } from '../rule.js';
import { defineStage, type StageStep, type TrainRows } from '../stage.js';

const WORD_BITS = 60;

/** Labels in fixed point, as a high and a low integer, so that their sums do not depend on the order of the rows. */
interface FixedPoint {
  /** `labelled` (0 or 1), and `high` and `low`, which are 0 where there is no label. */
  readonly columns: Readonly<Record<string, Sql>>;
  /** Turns sums of the two back into a Float64. */
  total(high: Sql, low: Sql): Sql;
}

async function fixedPointLabel({ title }: StageStep, train: TrainRows): Promise<FixedPoint> {
  const label = await train.label();
  const [row] = await train.query(sql`SELECT maxOrNull(abs(label)) AS bound FROM ${train.select({ label })}`);
  if (row?.bound === null)
    throw new HindcastError(`${title}: no train row has a label, so there is nothing to fit on.`);
  const magnitude = Math.max(-900, Math.ceil(Math.log2(asNumber(row?.bound))));
  if (magnitude > 900)
    throw new HindcastError(`${title}: a train row's label is infinite or enormous. Remove that row.`);
  const [unit, word] = [floatLiteral(2 ** (magnitude - WORD_BITS)), floatLiteral(2 ** WORD_BITS)];
  const scaled = train.program.let(sql`ifNull(${label}, 0) / ${unit}`);
  return {
    columns: {
      labelled: sql`${label} IS NOT NULL`,
      high: sql`toInt128(toInt64(${scaled}))`,
      low: sql`toInt128(toInt64((${scaled} - toFloat64(toInt64(${scaled}))) * ${word}))`,
    },
    total: (high, low) => sql`((toFloat64(${high}) + toFloat64(${low}) / ${word}) * ${unit})`,
  };
}

function smoothed(total: Sql, count: Sql, overall: Sql, smoothing: number): Sql {
  const weight = floatLiteral(smoothing);
  return sql`if(${count} = 0, ${overall}, (${total} + ${weight} * ${overall}) / (${count} + ${weight}))`;
}

export const targetEncoder = defineStage({
  description: 'Replaces a category with the mean of its labels.',
  parameters: strict({
    smoothing: bounded('number', 0, [0, 1e15], "The weight, in rows, of the overall mean in each category's."),
    folds: bounded('integer', 5, [1, 1_000_000], 'Train rows are encoded from the other folds. 1 turns that off.'),
    handle_invalid: choice(['keep', 'error'], 'What an unseen category does. Under keep it gets the overall mean.'),
  }),
  learned: CategoryValuesSchema,
  readsLabel: true,
  accepts: CATEGORIES,
  outputType: () => 'float64',

  async fit(step, train, value) {
    const { columns, total } = await fixedPointLabel(step, train);
    const rows = train.select({ category: categorySql(train.program, value, step.input.type), ...columns });
    const [sum, count] = [total(sql`sum(high)`, sql`sum(low)`), sql`sum(labelled)`];
    const overall = asNumber((await train.query(sql`SELECT ${sum} / ${count} AS mean FROM ${rows}`))[0]?.mean) + 0;
    const mean = smoothed(sum, count, floatLiteral(overall), step.parameters.smoothing);
    return learnCategoryValues(train, sql`SELECT category, ${mean} AS value FROM ${rows} GROUP BY category`, overall);
  },

  transform(step, learned) {
    const complaint = 'which is not one of the fitted categories. Set handle_invalid to keep, and fit again.';
    const rule = ruleFor(step.parameters.handle_invalid, step.title, step.input.name, complaint);
    return categoryValuesTransform(step, learned, rule);
  },

  async crossFit(step, train, value) {
    const { folds, smoothing } = step.parameters;
    if (folds === 1) return undefined;
    const { columns, total } = await fixedPointLabel(step, train);
    // A join never matches null, so null becomes '' and every real category gets a prefix.
    const category = sql`ifNull(concat('=', ${categorySql(train.program, value, step.input.type)}), '')`;
    const keys = { category, fold: await train.fold(folds) };
    const rows = train.select({ ...keys, ...columns });
    const [used] = await train.query(sql`SELECT uniqExactIf(fold, labelled) AS folds FROM ${rows}`);
    if (asNumber(used?.folds) < 2) {
      throw new HindcastError(
        `${step.title}: too few train rows have a label to cross-fit. Add rows, or set "folds: 1".`,
      );
    }
    const overall = sql`(${total(sql`overall_high`, sql`overall_low`)} / overall_count)`;
    const mean = smoothed(total(sql`other_high`, sql`other_low`), sql`other_count`, overall, smoothing);
    return train.attach(render('cross-fit', { rows, mean }), keys);
  },
});
