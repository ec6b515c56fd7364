import type { Model, ServedLog } from '../../definitions/model.js';
import type { DescribedColumn } from '../../engine/describe.js';
import type { ColumnType, TypedColumn } from '../../pipeline/column-type.js';
import { SPARSE_TYPE } from '../../pipeline/vector.js';
import { type FrozenService, freeze, type ViewRead } from '../../registry/frozen-service.js';
import { columnsRead } from '../../retrieval/entity-rows.js';
import type { Selected } from '../../retrieval/select.js';
import { digest } from '../../shared/digest.js';
import type { Duration } from '../../shared/duration.js';
import { storedName } from '../../sql/relation.js';
import { type Sql, sql } from '../../sql/sql.js';
import { nullableType, plainType, reportedType } from '../../values/sql-types.js';

// Each definition of a service, and each fitted version, logs to a table of its own, whose columns have their real
// types. So an apply never has to migrate logged rows, and each row can be replayed by the definition that served it.

export const LOG_FORMAT = 1;
export const LOG_TABLE_NAME = /^served_[0-9a-f]{24}$/;

export const REQUEST_ID = sql`_hc_request_id`;
/** The row's position in its request, from 0. */
export const REQUEST_ROW = sql`_hc_request_row`;
/** The time that the request was answered for: its `at`, or else the clock. */
export const REQUEST_TIME = sql`_hc_request_time`;
/** The clock when the request was answered, from which retention counts. */
export const LOGGED_AT = sql`_hc_logged_at`;

/** The order in which rows were served. No two rows are equal in all of these. */
export const LOG_ORDER: readonly Sql[] = [REQUEST_TIME, LOGGED_AT, REQUEST_ID, REQUEST_ROW];

/** Names the time of the online row that a lookup served, which is null if it served none. No declared name has a space. */
export const rowTimeName = (lookup: number): string => `time of row ${lookup + 1}`;

export interface LoggedColumn extends TypedColumn {
  readonly role: 'key' | 'input' | 'feature' | 'derived' | 'encoded';
}

/** What a log table holds. It is stored as JSON in the table's comment, so a change here is a change of format. */
export interface LogLayout {
  readonly format: number;
  readonly table: string;
  readonly service: string;
  /** The number of the fitted version that served the rows, if one did. */
  readonly version?: number;
  readonly frozen: FrozenService;
  /** What `frozen` reads, under the names that those have now. */
  readonly reads: readonly ViewRead[];
  /** Under the service's own names, whether or not a request asked for full ones. */
  readonly columns: readonly LoggedColumn[];
  /** Absent if the rows are kept for good. */
  readonly retention?: Duration;
}

/** A fitted version follows the setting that its service has now. A list of features is never logged. */
export function logOf({ services }: Model, service: string): ServedLog | undefined {
  return services.find(({ name }) => name === service)?.log;
}

/** The table to which new rows of a layout go. */
export function tableNameOf({ format, service, version, frozen, columns }: Omit<LogLayout, 'table' | 'reads'>): string {
  return `served_${digest({ format, service, version, frozen, columns })}`;
}

export function layoutOf(selected: Selected, { retention }: ServedLog): LogLayout {
  const { model, service, pipeline, version } = selected;
  const column =
    (role: LoggedColumn['role']) =>
    ({ name, type }: TypedColumn): LoggedColumn => ({ name, type, role });
  // Excluded features are kept for replay and drift. Excluded stage outputs are often wide, and follow from the rest.
  const columns = [
    ...columnsRead(selected, 'none').map((read) => column(read.use === 'key' ? 'key' : 'input')(read)),
    ...service.lookups.flatMap(({ outputs }) => outputs).map(column('feature')),
    ...service.derived.map(column('derived')),
    ...(pipeline?.outputTypes ?? [])
      .map((type, index) => column('encoded')({ name: pipeline?.outputs[index] ?? '', type }))
      .filter(({ name }) => !service.exclude.includes(name)),
  ];
  const frozen = freeze(service, model);
  const identity = { format: LOG_FORMAT, service: service.name, version: version?.version, frozen, columns };
  return { ...identity, table: tableNameOf(identity), reads: frozen.reads, retention };
}

export function loggedType(type: ColumnType): Sql {
  if (type === 'sparse vector') return sql`Variant(${SPARSE_TYPE})`;
  return nullableType(type === 'vector' ? 'array<float64>' : type);
}

/** Casts a column of a result, of the ClickHouse type `given`, to its `loggedType`. A vector may come as a plain one. */
export function asLogged(value: Sql, given: string, type: ColumnType): Sql {
  const logged = loggedType(type);
  const [, held] = /^Variant\((.*)\)$/.exec(logged.text) ?? [];
  const isPlain = held !== undefined && !given.startsWith('Variant');
  return sql`CAST(${isPlain ? sql`CAST(${value} AS ${reportedType(held)})` : value} AS ${logged})`;
}

/** The columns of a log table, in order. */
export function storedColumns({ frozen, columns }: LogLayout): DescribedColumn[] {
  const time = plainType('timestamp').text;
  return [
    { name: REQUEST_ID.text, type: 'String' },
    { name: REQUEST_ROW.text, type: 'UInt32' },
    { name: REQUEST_TIME.text, type: time },
    { name: LOGGED_AT.text, type: time },
    ...frozen.lookups.map((_, index) => ({ name: storedName(rowTimeName(index)), type: `Nullable(${time})` })),
    ...columns.map(({ name, type }) => ({ name: storedName(name), type: loggedType(type).text })),
  ];
}
