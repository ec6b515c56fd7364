import { REASONS, reasonToRefuse } from '../definitions/refused-functions.js';
import type { Engine } from '../engine/engine.js';
import { quote, suggest } from '../shared/wording.js';
import { sql, userSql } from '../sql/sql.js';
import { tokenize } from '../sql/tokens.js';
import { asNumber, asText, type Row } from '../values/value.js';

interface SyntaxNode {
  readonly kind: string;
  readonly name: string;
  readonly aliased: boolean;
  readonly children: SyntaxNode[];
}

/** The columns that an expression may read, and the error message for any other name. */
export interface Scope {
  readonly names: readonly string[];
  unknown(name: string): string;
}

/** Lists the functions of the connected ClickHouse. Older releases lack some of these columns, hence `COLUMNS`. */
export function listFunctions(engine: Engine): Promise<Row[]> {
  const columns = sql`COLUMNS('^(name|is_aggregate|case_insensitive|origin|deterministic)$')`;
  return engine.query(sql`SELECT ${columns} FROM system.functions`);
}

/** Parses an expression with ClickHouse's parser, without resolving its names or running it. */
async function parse(engine: Engine, expression: string): Promise<SyntaxNode[]> {
  const path: SyntaxNode[] = [];
  for (const row of await engine.query(sql`EXPLAIN AST SELECT ${userSql(expression)}`)) {
    const line = /^( *)(\S*) ?(.*?)( \(alias .*?\))?( \(children \d+\))?$/s.exec(asText(row.explain)) ?? [];
    const [, indent = '', kind = '', name = '', alias] = line;
    const node = { kind, name, aliased: alias !== undefined, children: [] };
    path[indent.length - 1]?.children.push(node);
    path[indent.length] = node;
  }
  // The levels above the expression: the union, its list, the SELECT, and its list.
  return path[0]?.children[0]?.children[0]?.children[0]?.children ?? [];
}

function functionFault(name: string, functions: readonly Row[]): string | undefined {
  const found = functions.find(
    (row) => row.name === name || (row.case_insensitive && asText(row.name).toLowerCase() === name.toLowerCase()),
  );
  const reason = reasonToRefuse(name);
  if (reason) return `${name}() ${reason}`;
  if (!found) {
    // An aggregate with a suffix, such as sumIf, is not listed.
    const stems = functions.filter((row) => row.is_aggregate).map((row) => asText(row.name));
    if (stems.some((stem) => name.startsWith(stem) && /^[A-Z]/.test(name.slice(stem.length)))) {
      return `${name}() ${REASONS.aggregate}`;
    }
    const known = functions.map((row) => asText(row.name)).filter((other) => !reasonToRefuse(other));
    return `unknown function ${quote(name)}. ${suggest(name, known).replace(/^Choose from.*/, 'Use a ClickHouse function.')}`;
  }
  if (found.is_aggregate) return `${name}() ${REASONS.aggregate}`;
  if (found.origin !== 'System') {
    return `${name}() is defined on the server, where it can change without the YAML changing. Write its body here instead.`;
  }
  return 'deterministic' in found && asNumber(found.deterministic ?? 0) !== 1
    ? `${name}() ${REASONS.outside}`
    : undefined;
}

function faultsOf(node: SyntaxNode, scope: Scope, functions: readonly Row[]): string[] {
  const within = (inner: Scope, nodes = node.children): string[] =>
    nodes.flatMap((child) => faultsOf(child, inner, functions));
  if (node.aliased) return ['an expression cannot name a value with AS. Make that value a derived feature of its own.'];
  if (node.kind === 'Literal') return [];
  if (node.kind === 'ExpressionList') return within(scope);
  // Only column names are allowed, so `x IN name` cannot read a table.
  if (node.kind === 'Identifier') return scope.names.includes(node.name) ? [] : [scope.unknown(node.name)];
  if (node.kind === 'Subquery') return [`a subquery ${REASONS.subquery}`];
  if (node.kind === 'WindowDefinition') return [`a window function ${REASONS.acrossRows}`];
  if (node.kind !== 'Function') return ['an expression names each column that it reads. It cannot use * or COLUMNS.'];
  if (node.name === 'lambda') {
    const [parameters, ...body] = node.children[0]?.children ?? [];
    const bound = parameters?.children[0]?.children.map(({ name }) => name) ?? [];
    return within({ ...scope, names: [...scope.names, ...bound] }, body);
  }
  const fault = functionFault(node.name, functions);
  return fault ? [fault] : within(scope);
}

/** The first error in an expression: an unknown name, or something that reads more than the current row. */
export async function syntaxFault(
  engine: Engine,
  expression: string,
  scope: Scope,
  functions: readonly Row[],
): Promise<string | undefined> {
  const nodes = await parse(
    engine,
    tokenize(expression, scope.names)
      .map(({ text }) => text)
      .join(''),
  );
  if (nodes.length !== 1) return 'write one expression.';
  return nodes.flatMap((node) => faultsOf(node, scope, functions))[0];
}
