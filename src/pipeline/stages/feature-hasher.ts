import { Type } from '@sinclair/typebox';
import { strict } from '../../shared/schema-parts.js';
import { quote, suggest } from '../../shared/wording.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { categoryOf, categorySql } from '../category.js';
import { murmur, murmurSql } from '../murmur.js';
import { bounded, CATEGORIES, NUMBERS } from '../parameters.js';
import type { SqlProgram } from '../sql-program.js';
import { defineStage } from '../stage.js';
import { numberedSlots, numberOf, numberSql, type SqlVector, scalarSql } from '../vector.js';

/** Sums the amounts that hash to the same slot, in input order, and lists the slots in ascending order. */
function collideSql(program: SqlProgram, slots: Sql, amounts: Sql, given: Sql): SqlVector {
  const order = program.let(
    sql`arrayFilter((key, given) -> given, arrayMap((slot, place) -> slot * 0x100000000 + place, ${slots}, arrayEnumerate(${slots})), ${given})`,
  );
  const sorted = program.let(sql`arrayMap(key -> toInt32(intDiv(key, 0x100000000)), arraySort(${order}))`);
  const kept = sql`arrayFilter((amount, given) -> given, ${amounts}, ${given})`;
  const runs = sql`arraySplit((amount, step) -> step != 0, arraySort((amount, key) -> key, ${kept}, ${order}), arrayDifference(${sorted}))`;
  return {
    indices: program.let(sql`arrayCompact(${sorted})`),
    // arrayCumSum adds in order, as the JavaScript does. Adding 0 turns -0 into 0, as a sum that starts from 0 would.
    values: program.let(sql`arrayMap(run -> arrayCumSum(run)[-1] + 0, ${runs})`),
  };
}

export const featureHasher = defineStage({
  description: 'Hashes columns into one sparse vector of a fixed size.',
  parameters: strict({
    num_features: bounded('integer', 262_144, [1, 2 ** 31 - 1], 'The size of the vector.'),
    categorical: Type.Optional(
      Type.Array(Type.String(), { uniqueItems: true, default: [], description: 'Numeric inputs that are categories.' }),
    ),
  }),
  learned: strict({}),
  combines: true,
  accepts: CATEGORIES,
  check({ categorical }, inputs, report) {
    for (const [index, name] of categorical.entries()) {
      if (inputs.includes(name)) continue;
      report(['categorical', index], `${quote(name)} is not an input of this stage. ${suggest(name, inputs)}`);
    }
  },
  outputType: () => 'sparse vector',
  fit: async () => ({}),

  transform({ inputs, output, parameters: { num_features: size, categorical } }) {
    const slotOf = (text: string): number => ((murmur(text) % size) + size) % size;
    const placed = inputs.map((input, index) => ({ ...input, index, slot: slotOf(input.name) }));
    const numbers = placed.filter(({ name, type }) => NUMBERS.has(type) && !categorical.includes(name));
    const categories = placed.filter((input) => !numbers.includes(input));
    return {
      slots: numberedSlots(output, size),
      row(values) {
        const sums = new Map<number, number>();
        const add = (slot: number, amount: number): unknown => sums.set(slot, (sums.get(slot) ?? 0) + amount);
        for (const { index, slot, type } of numbers)
          if (values[index] !== null) add(slot, numberOf(values[index], type));
        for (const { index, name, type } of categories) {
          if (values[index] !== null) add(slotOf(`${name}=${categoryOf(values[index], type)}`), 1);
        }
        const indices = [...sums.keys()].sort((a, b) => a - b);
        return { size, indices, values: indices.map((slot) => sums.get(slot) ?? 0) };
      },
      sql(program, values) {
        const terms = categories.map(
          ({ index, name, type }) =>
            sql`concat(${literal(`${name}=`)}, ifNull(${categorySql(program, values[index], type)}, ''))`,
        );
        const hashes = murmurSql(program.let(sql`CAST([${list(terms)}] AS Array(String))`));
        const hashed = sql`arrayMap(hash -> (toInt64(hash) % ${size} + ${size}) % ${size}, ${hashes})`;
        const fixed = sql`CAST([${list(numbers.map(({ slot }) => sql`${slot}`))}] AS Array(Int64))`;
        const amounts = [...numbers.map(({ index }) => numberSql(values[index])), ...categories.map(() => sql`1.0`)];
        const given = [...numbers, ...categories].map(({ index }) => sql`${scalarSql(values[index])} IS NOT NULL`);
        return collideSql(
          program,
          program.let(sql`arrayConcat(${fixed}, ${hashed})`),
          program.let(sql`[${list(amounts)}]`),
          program.let(sql`[${list(given)}]`),
        );
      },
    };
  },
});
