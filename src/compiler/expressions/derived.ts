import type { Derived, Service } from '../../definitions/model.js';
import { serviceColumns } from '../../definitions/service-columns.js';
import { type Relation, storedName, subquery } from '../../sql/relation.js';
import { comment, identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { mentions, tokenize } from '../../sql/tokens.js';
import { nullableType } from '../../values/sql-types.js';
import {
  descriptorOf,
  isScalar,
  isWideInteger,
  itemType,
  type ScalarType,
  type Typed,
} from '../../values/value-type.js';
import { prepareExpression, scalarOf } from './expression.js';

/**
 * Casts a value to its declared type. One that does not fit fails the query, where a plain cast would wrap or truncate.
 */
function fitted(value: Sql, type: ScalarType, subject: string): Sql {
  const cast = (converted: Sql): Sql => sql`CAST(${converted} AS ${nullableType(type)})`;
  const { checkedCast, fromResult } = descriptorOf(type);
  if (!checkedCast) return cast(fromResult?.(value) ?? value);
  const converted = checkedCast.convert(value);
  const lost = checkedCast.isLost(value, converted);
  const message = `${subject} is declared ${type}, but one of its values ${checkedCast.problem}`;
  return cast(sql`if(
  throwIf(
    ${lost},
    ${literal(message)}
  ),
  NULL,
  ${converted}
)`);
}

type DerivedColumn = Record<'expression' | 'raw' | 'purpose' | 'value' | 'name', Sql>;

/** The template variables for a derived feature: its expression, aliased `raw`, and that cast to its `nullableType`. */
function derivedColumn({ name, type, sql: text }: Derived, columns: readonly Typed[], role: string): DerivedColumn {
  const subject = `${role} "${name}"`;
  const expression = prepareExpression(text, columns);
  const raw = identifier(`_hc_raw_${name}`);
  const names = { raw, name: identifier(storedName(name)), purpose: comment(`${name}, as ${type}`) };
  if (isScalar(type)) return { ...names, expression: scalarOf(expression), value: fitted(raw, type, subject) };
  const absent = expression.absent ?? sql`${raw} IS NULL`;
  // arrayConcat turns an array that can be null into a plain one.
  const items = sql`arrayMap(_hc_item -> ${fitted(sql`_hc_item`, itemType(type), subject)}, arrayConcat(${raw}))`;
  const value = sql`if(${absent}, CAST(NULL AS ${nullableType(type)}), CAST(${items} AS ${nullableType(type)}))`;
  return { ...names, expression: expression.value, value };
}

/** A query that adds derived features to the rows of `from`, which holds `columns`. None of them may read another. */
export function derivedQuery(
  from: Sql,
  features: readonly Derived[],
  columns: readonly Typed[],
  role = 'the derived feature',
): Sql {
  return render('derived', { from, features: features.map((feature) => derivedColumn(feature, columns, role)) });
}

/**
 * Groups features into layers, each feature one layer after the last that it reads. A subquery per layer, rather than
 * per feature, stays within ClickHouse's limit on nesting.
 */
function inSteps(features: readonly Derived[]): Derived[][] {
  const names = features.map(({ name }) => name);
  const steps: Derived[][] = [];
  for (const feature of features) {
    const read = new Set(mentions(tokenize(feature.sql, names)).map(({ name }) => name));
    const step = steps.findLastIndex((earlier) => earlier.some(({ name }) => read.has(name))) + 1;
    steps[step] = [...(steps[step] ?? []), feature];
  }
  return steps;
}

/** Adds features to the rows of `from`. Each may read `columns`, and those before it. `role` names one in an error. */
export function withExpressions(
  from: Sql,
  features: readonly Derived[],
  columns: readonly Typed[],
  role?: string,
): Sql {
  return inSteps(features).reduce((rows, step) => subquery(derivedQuery(rows, step, columns, role)), from);
}

/** Adds a service's derived features to a relation that holds its inputs and looked-up features. */
export function withDerived({ from, columns }: Relation, service: Service): Relation {
  // An input that is also a wider key is read in the key's type.
  const wideKeys = service.lookups.flatMap(({ keys }) => keys).filter(({ type }) => isWideInteger(type));
  const readable = serviceColumns(service).map(
    (column) =>
      (service.inputs.some(({ name }) => name === column.name) && wideKeys.find(({ name }) => name === column.name)) ||
      column,
  );
  return {
    from: withExpressions(from, service.derived, readable),
    columns: [...columns, ...service.derived.map(({ name, type }) => ({ name, type, stored: storedName(name) }))],
  };
}
