import { type Static, Type } from '@sinclair/typebox';
import { strict } from '../shared/schema-parts.js';
import { type Sql, sql } from '../sql/sql.js';
import { floatLiteral } from '../values/types/floats.js';
import { asNumber, asText } from '../values/value.js';
import { categoryOf, categorySql, Vocabulary } from './category.js';
import { Rejection, type Rule } from './rule.js';
import type { StageStep, TrainRows, Transform } from './stage.js';

// What the frequency and target encoders share: a number for each category, with null as one of them.

export const CategoryValuesSchema = strict({
  categories: Type.Array(Type.String()),
  values: Type.Array(Type.Number()),
  null_value: Type.Union([Type.Number(), Type.Null()]),
  unseen_value: Type.Number(),
});

type CategoryValues = Static<typeof CategoryValuesSchema>;

/** Builds the learned values from a query that returns `category` and `value`. */
export async function learnCategoryValues(train: TrainRows, select: Sql, unseen: number): Promise<CategoryValues> {
  const learned: CategoryValues = { categories: [], values: [], null_value: null, unseen_value: unseen };
  for await (const batch of train.stream(sql`${select}\nORDER BY category`)) {
    for (const { category, value } of batch) {
      if (category === null) {
        learned.null_value = asNumber(value) + 0;
      } else {
        learned.categories.push(asText(category));
        learned.values.push(asNumber(value) + 0);
      }
    }
  }
  return learned;
}

export function categoryValuesTransform({ input }: StageStep, learned: CategoryValues, unseenRule?: Rule): Transform {
  const { categories, values, null_value: ofNull, unseen_value: ofUnseen } = learned;
  const vocabulary = new Vocabulary(categories);
  return {
    row([value]) {
      const category = categoryOf(value, input.type);
      const known = category === null ? ofNull : values[vocabulary.placeOf(category)];
      return known ?? (unseenRule ? new Rejection(unseenRule, category) : ofUnseen);
    },
    sql(program, [value]) {
      const category = categorySql(program, value, input.type);
      const place = vocabulary.placeSql(program, category);
      const seenNull = ofNull === null ? sql`false` : sql`${category} IS NULL`;
      program.guard(unseenRule, sql`${place} = ${categories.length} AND NOT (${seenNull})`, category);
      const found = sql`${program.numbers([...values, ofUnseen])}[${place} + 1]`;
      return program.let(sql`if(${seenNull}, ${floatLiteral(ofNull ?? 0)}, ${found})`);
    },
  };
}
