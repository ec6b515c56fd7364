import { identifier, literal, type Sql, sql } from './sql.js';

/** Works like `let` within one SQL expression: `value` is written once, however often `body` uses it. */
export function bind(name: string, value: Sql, body: (bound: Sql) => Sql): Sql {
  const bound = identifier(`_hc_${name}`);
  return sql`arrayMap(${bound} -> ${body(bound)}, [${value}])[1]`;
}

/** True when all of the text matches the pattern, in any letter case. */
export function matchesWhole(text: Sql, pattern: string): Sql {
  return sql`match(${text}, ${literal(`(?i)^(?:${pattern})$`)})`;
}
