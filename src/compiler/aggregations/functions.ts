import { type Aggregation, type AggregationFunction, type EventLog, findNamed } from '../../definitions/model.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import { isFloat, type ValueType } from '../../values/value-type.js';

/** A way to reduce a window's values. The results for parts of a window can be combined, and none is subtracted. */
export interface Fold {
  readonly aggregate: 'sum' | 'min' | 'max' | 'varSampStable';
  /** What is aggregated for one value. Default: the value. */
  readonly term?: (value: Sql) => Sql;
  /** The least or greatest is chosen by time, and then by the term. */
  readonly byTime?: boolean;
  /** The result's last bits depend on the order of the values, so a plan must fix that order. */
  readonly rounds?: boolean;
}

/** Names a fold's result, for people who read the SQL. */
export function foldLabel({ aggregate }: Fold, feature: Aggregation): string {
  return `${aggregate}_for_${feature.name}`;
}

/** What a plan can tell of the values in one aggregation's window: those of the events that pass, less nulls. */
export interface WindowValues {
  count(): Sql;
  distinct(): Sql;
  /** It means nothing where `count` is 0. */
  fold(fold: Fold): Sql;
}

interface Operand {
  readonly values: WindowValues;
  readonly type: ValueType;
  /** The aggregation, as an error names it. */
  readonly name: string;
}

/** Flips a negative float's magnitude, or flips it back, so that floats rank as their bits do. */
function flipNegative(bits: Sql): Sql {
  return sql`bitXor(${bits}, bitAnd(bitShiftRight(${bits}, 63), 0x7FFFFFFFFFFFFFFF))`;
}

/** ClickHouse's own min and max of floats depend on where a NaN comes. Among the bits, it is always the greatest. */
function extreme({ values, type }: Operand, aggregate: 'min' | 'max', byTime: boolean): Sql {
  const term = isFloat(type) ? (value: Sql): Sql => flipNegative(sql`reinterpretAsInt64(${value})`) : undefined;
  const found = values.fold({ aggregate, term, byTime });
  return sql`if(${values.count()} > 0, ${term ? sql`reinterpretAsFloat64(${flipNegative(found)})` : found}, NULL)`;
}

function total({ values, type }: Operand): Sql {
  if (isFloat(type)) return values.fold({ aggregate: 'sum', rounds: true });
  const term = (value: Sql): Sql => (type === 'int64' ? sql`toInt128(${value})` : sql`toInt64(${value})`);
  return values.fold({ aggregate: 'sum', term });
}

function sum(operand: Operand): Sql {
  const exact = total(operand);
  const overflow = literal(`the sum ${operand.name} does not fit int64. Declare its column as float64.`);
  const fitted =
    operand.type === 'int64' ? sql`toInt64(${exact}) + throwIf(toInt64(${exact}) != ${exact}, ${overflow})` : exact;
  return sql`if(${operand.values.count()} > 0, ${fitted}, NULL)`;
}

function variance({ values }: Operand): Sql {
  const found = values.fold({ aggregate: 'varSampStable', term: (value) => sql`toFloat64(${value})`, rounds: true });
  return sql`if(${values.count()} > 1, ${found}, NULL)`;
}

const FUNCTIONS: Record<AggregationFunction, (operand: Operand) => Sql> = {
  count: ({ values }) => values.count(),
  count_distinct: ({ values }) => values.distinct(),
  sum,
  avg: (operand) => sql`toFloat64(${total(operand)}) / nullIf(${operand.values.count()}, 0)`,
  min: (operand) => extreme(operand, 'min', false),
  max: (operand) => extreme(operand, 'max', false),
  first: (operand) => extreme(operand, 'min', true),
  last: (operand) => extreme(operand, 'max', true),
  variance,
  stddev: (operand) => sql`sqrt(${variance(operand)})`,
};

/** An aggregation's value, of its `nullableType`. Every plan gets its meaning from here. */
export function aggregationValue(log: EventLog, feature: Aggregation, values: WindowValues): Sql {
  const type = feature.column === undefined ? feature.type : findNamed(log.columns, feature.column, 'column').type;
  const value = FUNCTIONS[feature.function]({ values, type, name: `${log.name}:${feature.name}` });
  return sql`CAST(${value} AS ${nullableType(feature.type)})`;
}

/** An aggregation's value for a key that may have had no row to join. */
export function orEmpty(feature: Aggregation, value: Sql): Sql {
  return feature.function === 'count' || feature.function === 'count_distinct' ? sql`ifNull(${value}, 0)` : value;
}
