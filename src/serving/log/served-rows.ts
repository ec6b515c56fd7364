import type { Model } from '../../definitions/model.js';
import type { Project } from '../../engine/workspace.js';
import type { ColumnType } from '../../pipeline/column-type.js';
import { storedName, subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { nullableType, plainType } from '../../values/sql-types.js';
import { isScalar, type ValueType, widens } from '../../values/value-type.js';
import { LOG_ORDER, type LoggedColumn, loggedType } from './layout.js';
import { type LogPart, readLog, type ServedOptions } from './read-log.js';

/** The number of the fitted version that served a row, or null. */
export const SERVED_VERSION = sql`_hc_version`;

export interface ServedColumn extends LoggedColumn {
  /** Its name in SQL. */
  readonly stored: string;
  /** True for a feature that every request left out, because the service excludes it. */
  readonly excluded: boolean;
}

export interface ServedRows {
  /** Can follow `FROM`. It is unordered, and has the columns of `LOG_ORDER`, `SERVED_VERSION` and `columns`. */
  readonly from: Sql;
  /** Each has its `loggedType`, and is null in rows whose definition lacked it. */
  readonly columns: readonly ServedColumn[];
  readonly rows: number;
}

const ROLES: readonly LoggedColumn['role'][] = ['key', 'input', 'feature', 'derived', 'encoded'];

const isValueType = (type: ColumnType): type is ValueType => type !== 'vector' && type !== 'sparse vector';

const fits = (from: ColumnType, to: ColumnType): boolean =>
  from === to || (isValueType(from) && isValueType(to) && widens(from, to));

/** A column of the result, with the parts that have it. */
interface Merged extends LoggedColumn {
  /** The name that it has in those parts. */
  readonly logged: string;
  readonly parts: Map<LogPart, ColumnType>;
}

/** The newest type of a column has its name. Values of a type that does not fit that one go to `NAME__TYPE`. */
function mergeColumns(parts: readonly LogPart[]): Merged[] {
  const merged = new Map<string, Merged>();
  for (const part of parts) {
    for (const column of part.layout.columns) {
      const accepts = (other?: Merged): boolean =>
        !other || (other.logged === column.name && fits(column.type, other.type));
      let { name } = column;
      while (!accepts(merged.get(name))) name += `__${column.type.replace(/\W+/g, '_').replace(/_$/, '')}`;
      const target = merged.get(name) ?? { ...column, name, logged: column.name, parts: new Map() };
      merged.set(name, target);
      target.parts.set(part, column.type);
    }
  }
  return [...merged.values()].sort((a, b) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role));
}

function valueIn(part: LogPart, { logged, type, parts }: Merged): Sql {
  const [held, value] = [parts.get(part), identifier('_hc_part', storedName(logged))];
  if (held === type) return value;
  const absent = sql`CAST(NULL AS ${loggedType(type)})`;
  if (held === undefined || !isValueType(type)) return absent;
  if (isScalar(type)) return sql`CAST(${value} AS ${nullableType(type)})`;
  return sql`if(${value} IS NULL, ${absent}, CAST(CAST(arrayConcat(${value}) AS ${plainType(type)}) AS ${nullableType(type)}))`;
}

/** The rows of all of a log's parts as one typed relation. */
export function unionOf(parts: readonly LogPart[]): ServedRows {
  const merged = mergeColumns(parts);
  const selects = parts.map((part) => {
    const version = sql`CAST(${part.layout.version ?? sql`NULL`} AS ${nullableType('int32')}) AS ${SERVED_VERSION}`;
    const values = merged.map((column) => sql`${valueIn(part, column)} AS ${identifier(storedName(column.name))}`);
    return sql`SELECT ${list([...LOG_ORDER, version, ...values], ',\n')}\nFROM ${part.from} AS _hc_part`;
  });
  const columns = merged.map(({ name, type, role, logged, parts: having }) => ({
    name,
    type,
    role,
    stored: storedName(name),
    excluded:
      role !== 'key' &&
      role !== 'input' &&
      [...having.keys()].every(({ layout }) => layout.frozen.exclude.includes(logged)),
  }));
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  return { from: subquery(list(selects, '\nUNION ALL\n')), columns, rows };
}

/** The logged rows of a service or version, or undefined if there are none. */
export async function servedRows(
  project: Project,
  model: Model,
  options: ServedOptions,
): Promise<ServedRows | undefined> {
  const parts = await readLog(project, model, options);
  return parts.length === 0 ? undefined : unionOf(parts);
}
