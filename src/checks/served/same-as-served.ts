import { findView } from '../../definitions/model.js';
import { SPARSE_TYPE } from '../../pipeline/vector.js';
import type { Selected } from '../../retrieval/select.js';
import type { LoggedColumn } from '../../serving/log/layout.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { plainType } from '../../values/sql-types.js';
import { sameInSql } from '../verify/same-value.js';

function sameSlots(a: Sql, b: Sql): Sql {
  const same = sameInSql(sql`_hc_slots.1`, sql`_hc_slots.2`, 'float64', true);
  return sql`length(${a}) = length(${b}) AND arrayAll(_hc_slots -> ${same}, arrayZip(${a}, arrayResize(${b}, length(${a}))))`;
}

function sameVector(a: Sql, b: Sql, sparse: boolean): Sql {
  const type = literal((sparse ? SPARSE_TYPE : plainType('array<float64>')).text);
  const held = (vector: Sql): Sql => sql`variantElement(${vector}, ${type})`;
  const member = (vector: Sql, name: string): Sql =>
    sql`tupleElement(assumeNotNull(${held(vector)}), ${literal(name)})`;
  const same = sparse
    ? sql`${member(a, 'indices')} = ${member(b, 'indices')} AND ${sameSlots(member(a, 'values'), member(b, 'values'))}`
    : sameSlots(held(a), held(b));
  return sql`if(${a} IS NULL OR ${b} IS NULL, ${a} IS NULL AND ${b} IS NULL, ${same})`;
}

/** Whether two values of a logged column agree. A table's values must be equal, and computed floats may be rounded. */
export function sameAsServed({ model, service }: Selected, { name, type }: LoggedColumn, a: Sql, b: Sql): Sql {
  if (type === 'vector' || type === 'sparse vector') return sameVector(a, b, type === 'sparse vector');
  const lookup = service.lookups.find(({ outputs }) => outputs.some((output) => output.name === name));
  return sameInSql(a, b, type, !lookup || findView(model, lookup.from).kind === 'events');
}
