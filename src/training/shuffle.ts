import { ROW, subquery } from '../sql/relation.js';
import { literal, type Sql, sql } from '../sql/sql.js';

/** A sort key that shuffles values. It depends on nothing but the value's text, the seed and the purpose. */
export function shuffled(value: Sql, seed: number, purpose: 'split' | 'folds'): Sql {
  return sql`sipHash64(concat(${literal(`${purpose}:${seed}:`)}, toString(${value})))`;
}

/** Numbers the rows from 1, as `place`. Unlike `ROW`, which can have gaps, it does not depend on how they were read. */
export function placesOf(rows: Sql): Sql {
  return subquery(sql`SELECT ${ROW}, row_number() OVER (ORDER BY ${ROW}) AS place FROM ${rows}`);
}
