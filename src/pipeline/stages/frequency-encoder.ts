import { strict } from '../../shared/schema-parts.js';
import { sql } from '../../sql/sql.js';
import { categorySql } from '../category.js';
import { CategoryValuesSchema, categoryValuesTransform, learnCategoryValues } from '../category-values.js';
import { CATEGORIES } from '../parameters.js';
import { defineStage } from '../stage.js';
import { countRows } from '../statistics/slot-statistics.js';

export const frequencyEncoder = defineStage({
  description: 'Replaces a category with its share of the train rows.',
  parameters: strict({}),
  learned: CategoryValuesSchema,
  accepts: CATEGORIES,
  outputType: () => 'float64',

  async fit({ input }, train, value) {
    const total = await countRows(train);
    const rows = train.select({ category: categorySql(train.program, value, input.type) });
    return learnCategoryValues(
      train,
      sql`SELECT category, count() / ${total} AS value FROM ${rows} GROUP BY category`,
      0,
    );
  },

  transform: (step, learned) => categoryValuesTransform(step, learned),
});
