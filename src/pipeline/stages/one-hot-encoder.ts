import { Type } from '@sinclair/typebox';
import { HindcastError } from '../../shared/errors.js';
import { strict } from '../../shared/schema-parts.js';
import { plural, quote } from '../../shared/wording.js';
import { sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import { choice, flag, QUANTITIES } from '../parameters.js';
import { Rejection, ruleFor } from '../rule.js';
import { defineStage, type StageStep, type TrainRows } from '../stage.js';
import { arrayOfCells, MAX_CELLS, numberOf, numberSql, type SqlValue, scalarSql } from '../vector.js';

const MAX_DENSE_SLOTS = 4096;
const MAX_CATEGORIES = 2 ** 31 - 2;

/** The number of categories of an index column that no stage produced: its greatest value plus one. */
async function countCategories({ title, input }: StageStep, train: TrainRows, value: SqlValue): Promise<number> {
  const invalid = sql`value < 0 OR value >= ${MAX_CATEGORIES} OR value != floor(value)`;
  const [row] = await train.query(
    sql`SELECT maxOrNull(value) AS greatest, minOrNullIf(value, ${invalid}) AS invalid
FROM ${train.select({ value: numberSql(value) })} WHERE NOT isNaN(value)`,
  );
  if (row?.greatest === null) {
    throw new HindcastError(`${title}: ${quote(input.name)} is null or NaN in every train row. Check its lookup.`);
  }
  if (row?.invalid === null) return asNumber(row.greatest) + 1;
  throw new HindcastError(
    `${title}: ${quote(input.name)} has the value ${row?.invalid}, which is not an index (0, 1, 2, ...). Put a string_indexer or a bucketizer first.`,
  );
}

function vectorSize(categories: number, parameters: { handle_invalid: string; drop_last: boolean }): number {
  return Math.max(0, categories + Number(parameters.handle_invalid === 'keep') - Number(parameters.drop_last));
}

export const oneHotEncoder = defineStage({
  description: 'Turns an index into a vector with a 1 in that slot.',
  parameters: strict({
    drop_last: flag(true, 'Whether the last category is all zeros, with no slot.'),
    handle_invalid: choice(['error', 'keep'], 'What null and unknown indices do. Under keep they get one more slot.'),
    sparse: flag(false, 'Whether the output is {size, indices, values}.'),
  }),
  learned: strict({ categories: Type.Integer({ minimum: 0 }) }),
  accepts: { ...QUANTITIES, words: 'an index, such as the output of a string_indexer' },
  outputType: ({ sparse }) => (sparse ? 'sparse vector' : 'vector'),

  async fit(step, train, value) {
    const categories = step.input.categories?.names().length ?? (await countCategories(step, train, value));
    const size = vectorSize(categories, step.parameters);
    if (step.parameters.sparse || size <= MAX_DENSE_SLOTS) return { categories };
    throw new HindcastError(
      `${step.title}: ${quote(step.output)} would have ${plural(size, 'slot')}, and a dense one-hot vector is limited to ${plural(MAX_DENSE_SLOTS, 'slot')}. Set "sparse: true", or use a feature_hasher.`,
    );
  },

  transform({ title, input, parameters }, { categories }) {
    const size = vectorSize(categories, parameters);
    const complaint = `which is not one of the fitted indices, 0 to ${categories - 1}. Set handle_invalid to keep, and fit again.`;
    const rule = ruleFor(parameters.handle_invalid, title, input.name, complaint);
    const names = (): string[] => {
      const known = input.categories?.names() ?? [];
      const nameOf = (slot: number): string => (slot < categories ? (known[slot] ?? String(slot)) : '__invalid');
      return Array.from({ length: size }, (_, slot) => `${input.categories?.of ?? input.name}=${nameOf(slot)}`);
    };
    return {
      slots: { size, names },
      row([value = null]) {
        const index = numberOf(value, input.type);
        const valid = Number.isInteger(index) && index >= 0 && index < categories;
        if (!valid && rule) return new Rejection(rule, value);
        const slot = valid ? index + 0 : categories;
        if (parameters.sparse) return { size, indices: slot < size ? [slot] : [], values: slot < size ? [1] : [] };
        const dense = new Array<number>(size).fill(0);
        if (slot < size) dense[slot] = 1;
        return dense;
      },
      sql(program, [value]) {
        const index = program.let(numberSql(value));
        const valid = sql`${index} >= 0 AND ${index} < ${categories} AND ${index} = floor(${index})`;
        // A non-null index from an earlier stage is always valid. Skipping the check avoids looking it up twice a row.
        const sure = input.categories?.nullable === false;
        const slot = program.let(sql`toInt32(${sure ? index : sql`if(${valid}, ${index}, ${categories})`})`);
        if (!sure) program.guard(rule, sql`${slot} = ${categories}`, scalarSql(value));
        const narrow = !parameters.sparse && size > 0 && size <= MAX_CELLS;
        const cells = narrow
          ? Array.from({ length: size }, (_, place) => ({ test: sql`${slot} = ${place}`, on: 1, off: 0 }))
          : undefined;
        const dense = cells ? arrayOfCells(cells) : sql`arrayMap(slot -> toFloat64(slot = ${slot}), range(${size}))`;
        return {
          indices: program.let(sql`arrayResize([${slot}], ${slot} < ${size})`),
          values: program.let(sql`arrayWithConstant(${slot} < ${size}, 1.0)`),
          dense: parameters.sparse ? undefined : program.let(dense),
          cells,
        };
      },
    };
  },
});
