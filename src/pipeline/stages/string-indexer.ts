import { Type } from '@sinclair/typebox';
import { strict } from '../../shared/schema-parts.js';
import { sql } from '../../sql/sql.js';
import { asText } from '../../values/value.js';
import { isFloat, isScalar } from '../../values/value-type.js';
import { categoryOf, categorySql, Vocabulary } from '../category.js';
import { CATEGORIES, choice } from '../parameters.js';
import { Rejection, ruleFor } from '../rule.js';
import { defineStage } from '../stage.js';

const ORDERS = {
  frequency_desc: sql`count() DESC, label`,
  frequency_asc: sql`count(), label`,
  alphabet_asc: sql`label`,
  alphabet_desc: sql`label DESC`,
};

export const stringIndexer = defineStage({
  description: 'Numbers the categories of a column, from 0.',
  parameters: strict({
    order: choice(['frequency_desc', 'frequency_asc', 'alphabet_asc', 'alphabet_desc'], 'Which label comes first.'),
    handle_invalid: choice(['keep', 'error', 'skip'], 'What null and unseen values do. Under keep they come last.'),
  }),
  learned: strict({ labels: Type.Array(Type.String()) }),
  accepts: CATEGORIES,
  outputType: () => 'float64',

  async fit({ input, parameters }, train, value) {
    // As in Spark, a float's NaN gets no label, so `transform` finds it invalid. The text "NaN" is an ordinary category.
    const category = categorySql(train.program, value, input.type);
    const floats = isScalar(input.type) && isFloat(input.type);
    const rows = train.select({ label: floats ? sql`nullIf(${category}, 'NaN')` : category });
    const select = sql`SELECT label FROM ${rows} WHERE label IS NOT NULL GROUP BY label ORDER BY ${ORDERS[parameters.order]}`;
    const labels: string[] = [];
    for await (const batch of train.stream(select)) for (const { label } of batch) labels.push(asText(label));
    return { labels };
  },

  transform({ title, input, parameters }, { labels }) {
    const vocabulary = new Vocabulary(labels);
    const complaint = 'which is not one of the fitted labels. Set handle_invalid to keep or skip, and fit again.';
    const rule = ruleFor(parameters.handle_invalid, title, input.name, complaint);
    return {
      categories: { of: input.name, nullable: false, names: () => (rule ? labels : [...labels, '__unknown']) },
      row([value]) {
        const category = categoryOf(value, input.type);
        const place = vocabulary.placeOf(category);
        return rule && place === labels.length ? new Rejection(rule, category) : place;
      },
      sql(program, [value]) {
        const category = categorySql(program, value, input.type);
        const place = vocabulary.placeSql(program, category);
        program.guard(rule, sql`${place} = ${labels.length}`, category);
        return program.let(sql`toFloat64(${place})`);
      },
    };
  },
});
