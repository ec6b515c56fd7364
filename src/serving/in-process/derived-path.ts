import { prepareExpression, scalarOf } from '../../compiler/expressions/expression.js';
import type { Derived } from '../../definitions/model.js';
import { type Engine, isEngineError } from '../../engine/engine.js';
import { WRITE_FORMAT } from '../../engine/wire.js';
import { present } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { identifier, list, literal, sql } from '../../sql/sql.js';
import { mentions, tokenize } from '../../sql/tokens.js';
import { nullableType } from '../../values/sql-types.js';
import type { Value } from '../../values/value.js';
import type { Typed } from '../../values/value-type.js';
import { type Conversion, conversionOf } from './conversions.js';
import { type Evaluator, evaluatorOf, Unsupported } from './evaluator.js';
import { queryTrees, type TreeNode } from './query-tree.js';
import { type Scalar, UNSURE } from './scalars.js';

/** The values of one request, a list for each column. */
export interface Columns {
  readonly length: number;
  readonly values: readonly (readonly Value[])[];
}

/** Where a service's derived features are computed for a request. */
export type DerivedPath =
  | {
      readonly path: 'in-process';
      /** A list of values for each derived feature. Undefined if some row must be computed by ClickHouse. */
      compute(request: Columns): Value[][] | undefined;
    }
  | { readonly path: 'clickhouse'; readonly reason: string };

interface Source {
  readonly place: number;
  readonly conversion: Conversion;
}

interface Feature extends Source {
  readonly evaluator: Evaluator;
}

function computeRows(sources: readonly Source[], features: readonly Feature[], request: Columns): Value[][] {
  const results = features.map((): Value[] => []);
  const scalars: Scalar[] = [];
  for (let row = 0; row < request.length; row++) {
    for (const { place, conversion } of sources) {
      const value = request.values[place]?.[row] ?? null;
      scalars[place] = value === null ? null : conversion.read(value);
    }
    for (const [index, { place, conversion, evaluator }] of features.entries()) {
      const result = evaluator.evaluate(scalars);
      const value = result === null ? null : conversion.write(result);
      results[index]?.push(value);
      // A later feature reads this one in its declared type.
      scalars[place] = value === null ? null : conversion.read(value);
    }
  }
  return results;
}

/** The expressions are analyzed without their checks for overflow, which the evaluator makes by itself. */
function analyze(engine: Engine, derived: readonly Derived[], columns: readonly Typed[]): Promise<TreeNode[]> {
  const structure = list(columns.map(({ name, type }) => sql`${identifier(name)} ${nullableType(type)}`));
  const values = derived.map((feature) => scalarOf(prepareExpression(feature.sql, columns, 'unguarded')));
  return queryTrees(
    engine,
    sql`SELECT ${list(values)} FROM format(${literal(WRITE_FORMAT)}, ${literal(structure.text)}, '')`,
  );
}

/**
 * Decides where derived features over `columns` are computed: in this process if every function in them is reproduced
 * exactly, and otherwise in ClickHouse.
 */
export async function derivedPath(
  engine: Engine,
  derived: readonly Derived[],
  columns: readonly Typed[],
): Promise<DerivedPath> {
  const all = [...columns, ...derived];
  const names = all.map(({ name }) => name);
  const named = new Set(derived.flatMap((feature) => mentions(tokenize(feature.sql, names)).map(({ name }) => name)));
  const typed: Source[] = [];
  for (const [place, { name, type }] of all.entries()) {
    if (place < columns.length && !named.has(name)) continue;
    const conversion = conversionOf(type);
    if (!conversion) return { path: 'clickhouse', reason: `${quote(name)} has the type ${type}` };
    typed.push({ place, conversion });
  }
  const trees = await analyze(engine, derived, all).catch((error: unknown) => {
    if (isEngineError(error)) return error;
    throw error;
  });
  if (trees instanceof Error) return { path: 'clickhouse', reason: `they could not be analyzed: ${trees.reason}` };

  const places = new Map(names.map((name, place) => [name, place]));
  const sources = typed.filter(({ place }) => place < columns.length);
  const features: Feature[] = [];
  for (const [index, target] of typed.slice(sources.length).entries()) {
    try {
      features.push({ ...target, evaluator: evaluatorOf(present(trees[index], 'query tree'), places) });
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      return { path: 'clickhouse', reason: `${quote(present(names[target.place], 'name'))} ${error.message}` };
    }
  }
  return {
    path: 'in-process',
    compute(request) {
      try {
        return computeRows(sources, features, request);
      } catch (error) {
        if (error === UNSURE) return undefined;
        throw error;
      }
    },
  };
}
