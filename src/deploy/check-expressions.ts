import { passesWhere, whereFields } from '../compiler/aggregations/log-events.js';
import { derivedQuery } from '../compiler/expressions/derived.js';
import { prepareExpression } from '../compiler/expressions/expression.js';
import { passesSourceWhere } from '../compiler/tables/computed-rows.js';
import { computedFields, fieldsBefore, rowFields } from '../definitions/computed-fields.js';
import { DefinitionsError } from '../definitions/diagnostic.js';
import { labelLog } from '../definitions/label.js';
import { type EventLog, findView, type Model, parentLog, type Service, type View } from '../definitions/model.js';
import type { Repo } from '../definitions/repo.js';
import { serviceColumns } from '../definitions/service-columns.js';
import { describe } from '../engine/describe.js';
import { type Engine, isEngineError } from '../engine/engine.js';
import type { Path, Problem } from '../shared/problem.js';
import { quote, suggest } from '../shared/wording.js';
import { identifier, list, literal, type Sql, sql } from '../sql/sql.js';
import { baseType, nullableType, plainType } from '../values/sql-types.js';
import type { Row } from '../values/value.js';
import { descriptorOf, isScalar, itemType, type Typed, type ValueType } from '../values/value-type.js';
import { listFunctions, type Scope, syntaxFault } from './expression-syntax.js';

interface Check {
  readonly path: Path;
  readonly text: string;
  readonly columns: readonly Typed[];
  readonly unknown: Scope['unknown'];
  /** The error message if a result of this ClickHouse type is not allowed here, or undefined if it is. */
  typeError(type: string): string | undefined;
  /** A query for the expression as it will run. */
  query(from: Sql): Sql;
}

/**
 * Error codes that mean that the expression is wrong. Any other error on the sample row may be caused by its values.
 */
const EXPRESSION_ERRORS =
  /^(CANNOT_COMPILE_REGEXP|ILLEGAL_COLUMN|ILLEGAL_TYPE_OF_ARGUMENT|TYPE_MISMATCH|NO_COMMON_TYPE|NOT_IMPLEMENTED)$/;
const BAD_CONSTANT = /while converting '|LIKE pattern/;

function fits(found: string, declared: ValueType): boolean {
  const base = baseType(found);
  if (isScalar(declared)) return base === 'Nothing' || descriptorOf(declared).acceptsResult(base);
  const item = /^Array\((.*)\)$/s.exec(base)?.[1];
  return item !== undefined && fits(item, itemType(declared));
}

function conditionError(type: string): string | undefined {
  if (fits(type, 'bool')) return undefined;
  return `a "where" is true or false, but this one gives ${baseType(type)}. Compare it with something.`;
}

function resultError(type: string, declared: Typed): string | undefined {
  if (fits(type, declared.type)) return undefined;
  return `${quote(declared.name)} is declared ${declared.type}, but this gives ${baseType(type)}. Change its type, or convert the value, as with toFloat64, toString or toDate.`;
}

/** The checks of a view's `sql` columns, and of its source's `where`. */
function rowChecks(view: View): Check[] {
  const [group, section] = view.kind === 'table' ? ['tables', 'features'] : ['events', 'columns'];
  const all = rowFields(view);
  const names = all.map(({ name }) => name);
  const unknown = (name: string): string =>
    names.includes(name)
      ? `${quote(name)} is not defined yet. An "sql" reads only the computed columns above it.`
      : `${view.name} declares no ${quote(name)}. ${suggest(name, names)} To read a column of the source, list it under "${section}". Text goes in single quotes.`;
  // Inherited columns are checked where they are declared.
  const checks = (parentLog(view) ? [] : computedFields(view)).map((field): Check => {
    const columns = fieldsBefore(view, field);
    return {
      path: [group, view.name, section, field.name, 'sql'],
      text: field.sql,
      columns,
      unknown,
      typeError: (type) => resultError(type, field),
      query: (from) => derivedQuery(from, [field], columns),
    };
  });
  const { where } = view.source;
  if (where === undefined) return checks;
  const query = (from: Sql): Sql => sql`SELECT ${passesSourceWhere(view, where)} AS _hc_value FROM ${from}`;
  const path = [group, view.name, 'source', 'where'];
  return [...checks, { path, text: where, columns: all, unknown, typeError: conditionError, query }];
}

function whereChecks(log: EventLog): Check[] {
  const columns = whereFields(log);
  const names = columns.map(({ name }) => name);
  return log.features.flatMap((feature, index): Check[] => {
    const { declaredAs } = feature;
    // The windows of one entry share its `where`, which is checked once.
    const repeats = declaredAs !== undefined && log.features[index - 1]?.declaredAs === declaredAs;
    if (feature.where === undefined || repeats) return [];
    const check: Check = {
      path: ['events', log.name, 'aggregations', declaredAs ?? feature.name, 'where'],
      text: feature.where,
      columns,
      unknown: (name) =>
        `${log.name} has no column ${quote(name)}. ${suggest(name, names)} Text goes in single quotes.`,
      typeError: conditionError,
      query: (from) => sql`SELECT ${passesWhere(log, feature)} AS _hc_value FROM ${from}`,
    };
    return [check];
  });
}

function labelChecks({ name, labelDefinition: label }: Service, model: Model): Check[] {
  const checks = label ? whereChecks(labelLog(findView(model, label.from), label)) : [];
  return checks.map((check) => ({ ...check, path: ['feature_services', name, 'label', 'where'] }));
}

function derivedChecks(service: Service): Check[] {
  const all = serviceColumns(service);
  return service.derived.map((derived, index): Check => {
    const columns = all.slice(0, all.length - service.derived.length + index);
    const names = columns.map(({ name }) => name);
    return {
      path: ['feature_services', service.name, 'derived', derived.name, 'sql'],
      text: derived.sql,
      columns,
      unknown: (name) =>
        all.some((column) => column.name === name)
          ? `${quote(name)} is not defined yet. A derived feature reads only those above it.`
          : `${quote(name)} is not a feature or an input of ${service.name}. ${suggest(name, names)} To read a column of the caller's, list it under "inputs".`,
      typeError: (type) => resultError(type, derived),
      query: (from) => derivedQuery(from, [derived], columns),
    };
  });
}

/**
 * A sample row to try an expression on. Its values are materialized, so that a function that accepts only constants
 * fails here as it would on real rows.
 */
function sampleRow(columns: readonly Typed[]): Sql {
  const values = columns.map(({ name, type }) => {
    const value = sql`CAST(defaultValueOfTypeName(${literal(plainType(type).text)}) AS ${nullableType(type)})`;
    return sql`materialize(${value}) AS ${identifier(name)}`;
  });
  return sql`(SELECT ${list([sql`1 AS _hc_row`, ...values])})`;
}

async function faultOf(engine: Engine, check: Check, functions: readonly Row[]): Promise<string | undefined> {
  const { text, columns, unknown } = check;
  const fault = await syntaxFault(engine, text, { names: columns.map(({ name }) => name), unknown }, functions);
  if (fault) return fault;
  const row = sampleRow(columns);
  const [result] = await describe(
    engine,
    sql`SELECT ${prepareExpression(text, columns).value} AS _hc_value FROM ${row}`,
  );
  const typeError = check.typeError(result?.type ?? '');
  if (typeError) return typeError;
  await describe(engine, check.query(row));
  await engine.execute(check.query(row)).catch((error: unknown) => {
    if (!isEngineError(error) || EXPRESSION_ERRORS.test(error.code) || BAD_CONSTANT.test(error.reason)) throw error;
  });
  return undefined;
}

/** ClickHouse's error message, without the parts about the generated query, which the user never wrote. */
function refusal(error: unknown): string {
  if (!isEngineError(error) || error.code === 'ACCESS_DENIED') throw error;
  const hint = error.code === 'NO_COMMON_TYPE' ? ' Give the values one type, as with toFloat64.' : '';
  if (error.code !== 'SYNTAX_ERROR')
    return `ClickHouse cannot compute this: ${error.reason.replace(/\.?$/, '.')}${hint}`;
  const near = /failed at position \d+ \((.+?)\)(?::| \(line)/s.exec(error.reason)?.[1];
  return `this is not a valid SQL expression. Look ${near === undefined || near === ')' || near === 'end of query' ? 'for something missing' : `near ${quote(near)}`}.`;
}

/**
 * Asks ClickHouse to check each `where` and `sql`. Throws a `DefinitionsError` with every error's
 * position.
 */
export async function checkExpressions(engine: Engine, repo: Repo): Promise<void> {
  const { views, services } = repo.model;
  const checks = [
    ...views.flatMap(rowChecks),
    ...views.flatMap((view) => (view.kind === 'events' ? whereChecks(view) : [])),
    ...services.flatMap(derivedChecks),
    ...services.flatMap((service) => labelChecks(service, repo.model)),
  ];
  if (checks.length === 0) return;
  const functions = await listFunctions(engine);
  const problems: Problem[] = [];
  for (const check of checks) {
    const message = await faultOf(engine, check, functions).catch(refusal);
    if (message) problems.push({ path: check.path, message });
  }
  if (problems.length > 0) throw new DefinitionsError(problems.map(repo.locate));
}
