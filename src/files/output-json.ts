import type { DescribedColumn } from '../engine/describe.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';

/**
 * One row of `_hc_output` as a JSON object. ClickHouse's own format would put the `embedded` columns, which hold JSON
 * text, in quotes.
 */
export function jsonLine(columns: readonly DescribedColumn[], embedded: (name: string) => boolean): Sql {
  const members = columns.flatMap(({ name }, index) => {
    const cell = identifier('_hc_output', name);
    const json = embedded(name) ? cell : sql`toJSONString(${cell})`;
    return [literal(`${index === 0 ? '{' : ','}${JSON.stringify(name)}:`), sql`ifNull(${json}, 'null')`];
  });
  return sql`concat(${list(members)}, '}')`;
}
