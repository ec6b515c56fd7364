import type { Engine } from '../../engine/engine.js';
import { type Sql, sql } from '../../sql/sql.js';
import { asText } from '../../values/value.js';

/** A node of ClickHouse's analysis of an expression, with aliases of functions and operators resolved. */
export interface TreeNode {
  /** `FUNCTION`, `COLUMN`, `CONSTANT`, `LAMBDA` and so on. */
  readonly kind: string;
  /** The name of a function or a column, or a constant as ClickHouse prints it, such as `UInt64_7`. */
  readonly name: string;
  readonly type: string;
  /** A function's arguments. For a constant that ClickHouse has folded, the call that it came from. */
  readonly children: TreeNode[];
}

const FIELDS: Readonly<Record<string, RegExp>> = {
  FUNCTION: /function_name: (\w+), .*result_type: (.*)$/,
  COLUMN: /column_name: (.*), result_type: (.*), source_id/,
  CONSTANT: /constant_value: (.*), constant_value_type: (.*)$/s,
};

/** Lines that only introduce the nodes beneath them. */
const HEADINGS = new Set(['ARGUMENTS', 'LIST', 'EXPRESSION']);

/** The tree of each column of a query. Only the first pass runs, which resolves names and types and optimizes nothing. */
export async function queryTrees(engine: Engine, select: Sql): Promise<TreeNode[]> {
  const top: TreeNode[] = [];
  const path: TreeNode[][] = [];
  for (const row of await engine.query(sql`EXPLAIN QUERY TREE passes = 1 ${select}`)) {
    const line = asText(row.explain);
    const [, indent = '', kind = ''] = /^( *)(\S*)/.exec(line) ?? [];
    const depth = indent.length / 2;
    const siblings = path[depth - 1] ?? [];
    if (line === '  PROJECTION') path[depth] = top;
    else if (HEADINGS.has(kind)) path[depth] = siblings;
    else {
      const [, name = '', type = ''] = FIELDS[kind]?.exec(line) ?? [];
      const node: TreeNode = { kind, name, type, children: [] };
      siblings.push(node);
      path[depth] = node.children;
    }
  }
  return top;
}
