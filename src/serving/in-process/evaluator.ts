import { baseType } from '../../values/sql-types.js';
import { readConstant, readList } from './constants.js';
import type { Argument } from './function-entry.js';
import { FUNCTIONS } from './function-table.js';
import type { TreeNode } from './query-tree.js';
import { type EvaluatedType, fit, kindOf, type Scalar } from './scalars.js';

/** Computes an expression from one row, or throws `UNSURE`. */
export interface Evaluator extends Argument {
  evaluate(row: readonly Scalar[]): Scalar;
}

/** An expression that only ClickHouse can compute. The message follows the name of the feature. */
export class Unsupported extends Error {}

function typeOf({ type }: TreeNode): EvaluatedType {
  const kind = kindOf(type);
  if (!kind) throw new Unsupported(`has a value of the type ${type.replace(/^Nullable\((.*)\)$/, '$1')}`);
  return kind;
}

/** Whether an integer may have wrapped when ClickHouse folded this call on constants. If so, it is evaluated again. */
function mayHaveWrapped(call: TreeNode): boolean {
  const isLiteral = ({ kind, name, children }: TreeNode): boolean =>
    kind === 'CONSTANT' && children.length === 0 && !/^(Array|Tuple)_/.test(name);
  return kindOf(call.type)?.kind === 'integer' || !call.children.every(isLiteral);
}

function constantOf(node: TreeNode): Evaluator {
  const items = readList(node.name);
  if (items) return { type: { kind: 'list' }, items, evaluate: () => 0n };
  const type = typeOf(node);
  const constant = readConstant(node.name, type);
  if (constant === undefined) throw new Unsupported(`has the constant ${node.name}`);
  return { type, constant, evaluate: () => fit(constant, type) };
}

function callOf(node: TreeNode, places: ReadonlyMap<string, number>): Evaluator {
  const entry = FUNCTIONS.get(node.name);
  if (!entry) throw new Unsupported(`calls ${node.name}()`);
  const args = node.children.map((child) => evaluatorOf(child, places));
  const type = typeOf(node);
  const compute = entry.prepare(args, type);
  if (!compute) {
    throw new Unsupported(`calls ${node.name}(${node.children.map((child) => baseType(child.type)).join(', ')})`);
  }
  return {
    type,
    evaluate(row) {
      // ClickHouse may compute a branch that is not taken, and fail in it, so every argument is evaluated here too.
      const values = args.map((argument) => argument.evaluate(row));
      return !entry.readsNulls && values.includes(null) ? null : fit(compute(values), type);
    },
  };
}

/** `places` says where in a row each readable column is. Throws `Unsupported`. */
export function evaluatorOf(node: TreeNode, places: ReadonlyMap<string, number>): Evaluator {
  if (node.kind === 'FUNCTION') return callOf(node, places);
  if (node.kind === 'CONSTANT') {
    const [call] = node.children;
    return call && mayHaveWrapped(call) ? evaluatorOf(call, places) : constantOf(node);
  }
  const place = node.kind === 'COLUMN' ? places.get(node.name) : undefined;
  if (place === undefined) throw new Unsupported(`reads ${node.name || 'a value'}, which has no place in the row`);
  const type = typeOf(node);
  return { type, evaluate: (row) => fit(row[place] ?? null, type) };
}
