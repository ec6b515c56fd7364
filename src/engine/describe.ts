import { subquery } from '../sql/relation.js';
import { type Sql, sql } from '../sql/sql.js';
import { asText } from '../values/value.js';
import type { Engine, Settings } from './engine.js';

/** A column with its ClickHouse type. */
export interface DescribedColumn {
  readonly name: string;
  readonly type: string;
}

/** The columns that a query would give, without running it. */
export async function describe(engine: Engine, select: Sql, settings?: Settings): Promise<DescribedColumn[]> {
  const rows = await engine.query(sql`DESCRIBE ${subquery(select)}`, { ...settings, print_pretty_type_names: 0 });
  return rows.map((row) => ({ name: asText(row.name), type: asText(row.type) }));
}
