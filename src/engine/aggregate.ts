import { list, type Sql, sql } from '../sql/sql.js';
import type { Value } from '../values/value.js';
import type { Engine, Settings } from './engine.js';

/** ClickHouse compiles a query's shape when it meets it a fourth time, which for hundreds of aggregates takes seconds. */
const UNCOMPILED: Settings = { compile_aggregate_expressions: 0, compile_expressions: 0 };

/** Computes several aggregates in one scan of `from`, and returns their values in order. */
export async function aggregate(engine: Engine, from: Sql, selects: readonly Sql[]): Promise<Value[]> {
  const named = selects.map((select, index) => sql`${select} AS _hc_aggregate_${index}`);
  const [row] = await engine.query(sql`SELECT ${list(named, ',\n')} FROM ${from}`, UNCOMPILED);
  return selects.map((_, index) => row?.[`_hc_aggregate_${index}`] ?? null);
}
