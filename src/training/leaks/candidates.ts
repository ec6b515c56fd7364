import type { Service } from '../../definitions/model.js';
import { serviceColumns } from '../../definitions/service-columns.js';
import type { Stage } from '../../pipeline/stage.js';
import { storedName } from '../../sql/relation.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { plainType } from '../../values/sql-types.js';
import { isBoolean, isNumeric, isScalar, isTime, type Typed } from '../../values/value-type.js';

/** One way in which a feature might predict the label. */
export interface Candidate {
  readonly name: string;
  /** `order`: nearby values belong together. `category`: only equal ones do. `emptiness`: only null or empty is told. */
  readonly by: 'order' | 'category' | 'emptiness';
  /** A float64, which may be null. */
  readonly value: Sql;
}

function candidatesOf({ name, type }: Typed): Candidate[] {
  const column = identifier(storedName(name));
  if (isTime(type)) return [{ name, by: 'order', value: sql`toFloat64(toDateTime64(${column}, 6, 'UTC'))` }];
  if (isNumeric(type) || isBoolean(type)) {
    return [{ name, by: 'order', value: sql`if(isNaN(toFloat64(${column})), NULL, toFloat64(${column}) + 0)` }];
  }
  const content = isScalar(type) ? column : sql`variantElement(${column}, ${literal(plainType(type).text)})`;
  const emptiness: Candidate = { name, by: 'emptiness', value: sql`toFloat64(ifNull(empty(${content}), 1))` };
  if (!isScalar(type)) return [emptiness];
  return [emptiness, { name, by: 'category', value: sql`toFloat64(cityHash64(${column}))` }];
}

/** The candidates of each column that can reach a model: one that the result shows, or that a stage reads. */
export function candidates(service: Service, stages: readonly Stage[]): Candidate[] {
  const staged = stages.flatMap(({ inputs }) => inputs);
  return serviceColumns(service)
    .filter(({ name }) => name !== service.label && (!service.exclude.includes(name) || staged.includes(name)))
    .flatMap(candidatesOf);
}
