import { Type } from '@sinclair/typebox';
import { HindcastError } from '../../shared/errors.js';
import { strict } from '../../shared/schema-parts.js';
import { quote } from '../../shared/wording.js';
import { type Sql, sql } from '../../sql/sql.js';
import { coerce } from '../../values/coerce.js';
import { plainType, valueLiteral } from '../../values/sql-types.js';
import { floatLiteral } from '../../values/types/floats.js';
import { asNumber, type Value } from '../../values/value.js';
import { isInteger, SCALAR_TYPES, type ScalarType } from '../../values/value-type.js';
import type { TypedColumn } from '../column-type.js';
import { anyNumber, choice, NUMBERS, type StoredNumber, storedNumber } from '../parameters.js';
import { defineStage, type StageStep, type TrainRows } from '../stage.js';
import { momentsOf } from '../statistics/moments.js';
import { rankOf } from '../statistics/slot-statistics.js';
import { numberOf, scalarSql } from '../vector.js';

type ImputerStep = StageStep<{ readonly strategy: 'mean' | 'median' | 'mode'; readonly missing_value: StoredNumber }>;

const typeOf = (input?: TypedColumn): ScalarType => SCALAR_TYPES.find((type) => type === input?.type) ?? 'float64';

function constantSql(value: Value, type: ScalarType): Sql {
  if (isInteger(type)) return valueLiteral(value, type);
  return sql`CAST(${floatLiteral(numberOf(value, type))} AS ${plainType(type)})`;
}

/** The `missing_value` in the column's own type. Undefined when the column cannot hold it. */
function markerOf({ input, parameters }: ImputerStep): Value | undefined {
  return coerce(parameters.missing_value, typeOf(input));
}

function isMissingSql(step: ImputerStep, value: Sql): Sql {
  const marker = markerOf(step);
  if (marker === undefined) return sql`${value} IS NULL`;
  const marked = Number.isNaN(marker)
    ? sql`isNaN(${value})`
    : sql`${value} = ${constantSql(marker, typeOf(step.input))}`;
  return sql`ifNull(${marked}, 1)`;
}

async function statistic(step: ImputerStep, train: TrainRows, known: Sql): Promise<Value | undefined> {
  const from = sql`FROM ${train.select({ value: known })} WHERE value IS NOT NULL`;
  const first = async (select: Sql): Promise<Value | undefined> => (await train.query(select))[0]?.result;
  const count = asNumber(await first(sql`SELECT count() AS result ${from}`));
  if (count === 0) return undefined;
  const { strategy } = step.parameters;
  if (strategy === 'mode')
    return first(sql`SELECT value AS result ${from} GROUP BY value ORDER BY count() DESC, value LIMIT 1`);
  if (strategy === 'median') {
    return first(sql`SELECT value AS result ${from} ORDER BY value LIMIT 1 OFFSET ${rankOf(0.5, count) - 1}`);
  }
  if (!isInteger(typeOf(step.input))) return (await momentsOf(train, known, 1))[0]?.mean;
  return first(sql`SELECT toInt64(intDiv(sum(toInt128(value)), toInt128(${count}))) AS result ${from}`);
}

export const imputer = defineStage({
  description: 'Fills in missing numbers.',
  parameters: strict({
    strategy: choice(['mean', 'median', 'mode'], 'The statistic to fill with.'),
    missing_value: Type.Optional(anyNumber({ default: 'NaN', description: 'A value that is missing, as null is.' })),
  }),
  learned: strict({ fill: anyNumber() }),
  accepts: NUMBERS,
  outputType: (_, [input]) => typeOf(input),

  async fit(step, train, given) {
    const value = scalarSql(given);
    const type = typeOf(step.input);
    // Adding 0 turns -0 into 0, so that the two count as one value.
    const plain = isInteger(type) ? value : sql`toFloat64(${value}) + 0`;
    const known = train.program.let(sql`if(${isMissingSql(step, value)} OR isNaN(${value}), NULL, ${plain})`);
    const found = await statistic(step, train, known);
    const fill = coerce(found, type);
    if ((typeof fill === 'number' && !Number.isNaN(fill)) || typeof fill === 'bigint')
      return { fill: storedNumber(fill) };
    const cause =
      found === undefined
        ? 'is missing from every train row, so there is nothing to fit on. Check its lookup, or give it a default.'
        : 'has infinite values in the train rows, so it has no mean. Use the median.';
    throw new HindcastError(`${step.title}: ${quote(step.input.name)} ${cause}`);
  },

  transform(step, learned) {
    const type = typeOf(step.input);
    const fill = coerce(learned.fill, type) ?? null;
    const marker = markerOf(step);
    return {
      row: ([value = null]) => (value === null || value === marker || Object.is(value, marker) ? fill : value),
      sql(program, [given]) {
        const value = scalarSql(given);
        return program.let(sql`if(${isMissingSql(step, value)}, ${constantSql(fill, type)}, assumeNotNull(${value}))`);
      },
    };
  },
});
