import Handlebars from 'handlebars';
import type { Variable } from '../../src/shared/template-variables.js';

/** Paths such as `lookups[].outputs[].name`, less those that only lead to a longer one, sorted. */
function leaves(paths: readonly string[]): string[] {
  const leadsOn = (path: string) => paths.some((other) => other.startsWith(`${path}.`) || other.startsWith(`${path}[`));
  return [...new Set(paths.filter((path) => !leadsOn(path)))].sort();
}

const below = (path: string, name: string) => (path ? `${path}.${name}` : name);

export function declaredVariables(declared: Variable<string>, path = ''): string[] {
  if (typeof declared === 'string') return [path];
  if (Array.isArray(declared)) return declaredVariables(declared[0], `${path}[]`);
  return Object.entries(declared)
    .flatMap(([name, inner]) => declaredVariables(inner, name === '?' ? path : below(path, name)))
    .sort();
}

/** The variables that a template reads, found in its syntax tree. `partial` gives the text of a partial by name. */
export function usedVariables(source: string, partial: (name: string) => string): string[] {
  const paths: string[] = [];
  // `scopes` holds the path of each enclosing `each` or `with`, innermost first.
  const read = (node: any, scopes: string[]): string => {
    if (node.type !== 'PathExpression') throw new Error(`an argument of type ${node.type} is not understood`);
    if (node.data && node.parts[0] === 'root') throw new Error('@root is not understood');
    if (node.data) return '';
    const parts: string[] = node.parts.filter((part: string, index: number) => index === 0 || part !== 'length');
    const path = parts.reduce(below, scopes[node.depth]!);
    paths.push(path);
    return path;
  };
  const walk = (program: any, scopes: string[]): void => {
    for (const node of program?.body ?? []) {
      if (node.type === 'ContentStatement' || node.type === 'CommentStatement') continue;
      if (node.type === 'MustacheStatement' && node.params.length === 0) read(node.path, scopes);
      else if (node.type === 'PartialStatement' && node.params.length === 0 && !node.hash) {
        walk(Handlebars.parse(partial(node.name.original)), scopes.slice(0, 1));
      } else if (node.type === 'BlockStatement' && ['if', 'unless', 'each', 'with'].includes(node.path.original)) {
        const path = read(node.params[0], scopes);
        const inner = { each: [`${path}[]`], with: [path] }[node.path.original as string] ?? [];
        paths.push(...inner);
        walk(node.program, [...inner, ...scopes]);
        walk(node.inverse, scopes);
      } else throw new Error(`line ${node.loc.start.line}: this ${node.type} is not understood`);
    }
  };
  walk(Handlebars.parse(source), ['']);
  return leaves(paths);
}
