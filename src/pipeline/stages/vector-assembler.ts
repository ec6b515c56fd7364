import { HindcastError, present } from '../../shared/errors.js';
import { strict } from '../../shared/schema-parts.js';
import { plural, quote } from '../../shared/wording.js';
import { list, Sql, sql } from '../../sql/sql.js';
import { isList } from '../../values/value.js';
import type { TypedColumn } from '../column-type.js';
import { choice, QUANTITIES_AND_VECTORS } from '../parameters.js';
import { Rejection, ruleFor } from '../rule.js';
import { defineStage } from '../stage.js';
import {
  arrayOfCells,
  isSingleSlot,
  isSparse,
  MAX_CELLS,
  numberOf,
  numberSql,
  sizeOf,
  slotNames,
  vectorSql,
} from '../vector.js';

/** Indices are 32-bit. */
const MAX_SLOTS = 2 ** 31 - 1;

const COMPLAINT =
  'which cannot be assembled. Give it a default, put an imputer first, or set handle_invalid to keep or skip.';

const anySparse = (inputs: readonly TypedColumn[]): boolean => inputs.some(({ type }) => type === 'sparse vector');

export const vectorAssembler = defineStage({
  description: 'Joins numbers, bools and vectors into one vector.',
  parameters: strict({
    handle_invalid: choice(['error', 'skip', 'keep'], 'What null and NaN do. Under keep they become NaN.'),
  }),
  learned: strict({}),
  combines: true,
  accepts: QUANTITIES_AND_VECTORS,
  outputType: (_, inputs) => (anySparse(inputs) ? 'sparse vector' : 'vector'),

  async fit({ title, inputs, output }) {
    if (inputs.reduce((size, input) => size + sizeOf(input), 0) <= MAX_SLOTS) return {};
    throw new HindcastError(
      `${title}: ${quote(output)} would have over ${plural(MAX_SLOTS, 'slot')}. Hash into fewer.`,
    );
  },

  transform({ title, inputs, parameters }) {
    const sparse = anySparse(inputs);
    let size = 0;
    const parts = inputs.map((input) => {
      size += sizeOf(input);
      const rule = ruleFor(parameters.handle_invalid, title, input.name, COMPLAINT);
      return { input, rule, offset: size - sizeOf(input) };
    });
    return {
      slots: {
        size,
        names: () => inputs.flatMap(slotNames),
        isSingle(slot) {
          const part = parts.findLast(({ offset }) => offset <= slot);
          return part !== undefined && isSingleSlot(part.input, slot - part.offset);
        },
      },
      row(given) {
        const indices: number[] = [];
        const values = sparse ? [] : new Array<number>(size);
        const put = (slot: number, value: number): void => {
          if (!sparse) values[slot] = value;
          else if (value !== 0) values[indices.push(slot) - 1] = value;
        };
        for (const [index, { input, rule, offset }] of parts.entries()) {
          const value = given[index] ?? null;
          if (isList(value)) {
            for (const [slot, item] of value.entries()) put(offset + slot, Number(item));
          } else if (isSparse(value)) {
            for (const [entry, slot] of value.indices.entries()) put(offset + slot, value.values[entry] ?? 0);
          } else {
            const number = numberOf(value, input.type);
            if (rule && Number.isNaN(number)) return new Rejection(rule, value);
            for (let slot = 0; slot < sizeOf(input); slot++) put(offset + slot, number);
          }
        }
        return sparse ? { size, indices, values } : values;
      },
      sql(program, given) {
        const vectors = parts.map(({ rule, offset }, index) => {
          const value = present(given[index], 'input');
          if (value instanceof Sql) program.guard(rule, sql`isNaN(${numberSql(value)})`, value);
          else if (value.missing) program.guard(rule, value.missing, sql`NULL`);
          const vector = vectorSql(value);
          return { ...vector, indices: sql`arrayMap(slot -> toInt32(slot + ${offset}), ${vector.indices})` };
        });
        const joined = (arrays: readonly Sql[]): Sql => program.let(sql`arrayConcat(${list(arrays)})`);
        const indices = joined(vectors.map((vector) => vector.indices));
        const values = joined(vectors.map((vector) => vector.values));
        if (size <= MAX_CELLS && vectors.every(({ cells }) => cells)) {
          const cells = vectors.flatMap((vector) => vector.cells ?? []);
          return { indices, values, cells, dense: program.let(arrayOfCells(cells)) };
        }
        if (!sparse)
          return { indices, values, dense: joined(vectors.map(({ dense }) => present(dense, 'dense form'))) };
        return {
          indices: program.let(sql`arrayFilter((slot, value) -> value != 0, ${indices}, ${values})`),
          values: program.let(sql`arrayFilter(value -> value != 0, ${values})`),
        };
      },
    };
  },
});
