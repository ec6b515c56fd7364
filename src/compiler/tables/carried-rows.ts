import { type View, valueFields } from '../../definitions/model.js';
import { isWritable } from '../../definitions/sources/source-kinds.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { instantLiteral, nullableType, plainType } from '../../values/sql-types.js';
import {
  descriptorOf,
  isFloat,
  isScalar,
  isText,
  itemType,
  type Typed,
  type ValueType,
  widens,
} from '../../values/value-type.js';
import { BATCH, CREATED, hasValidity, keyColumns, SEQUENCE, TIME, UNTIL, VERSION } from './columns.js';
import { byPosition, recomputed } from './computed-rows.js';
import type { TableSpec } from './ddl.js';
import { type Migration, recomputes } from './migration.js';
import { hasBatches, offlineTableSpec } from './offline-table.js';
import { onlineColumns } from './online-table.js';

// SQL that carries a view's rows over to its new definition in a migration. Columns match their
// target by position, because one name can belong to both an old column and a different new one.

function converted(value: Sql, from: ValueType, to: ValueType): Sql {
  if (from === to) return value;
  if (isText(to)) return descriptorOf(itemType(from)).toText(value);
  if (!isScalar(to))
    return sql`if(${value} IS NULL, NULL, CAST(CAST(${value} AS ${plainType(to)}) AS ${nullableType(to)}))`;
  // A float64 is rounded to the nearest float32, as it would be when written.
  if (widens(from, to) || (isFloat(from) && isFloat(to))) return sql`CAST(${value} AS ${nullableType(to)})`;
  return sql`accurateCastOrNull(${value}, ${literal(plainType(to).text)})`;
}

function carried(origins: ReadonlyMap<string, Typed>, fields: readonly Typed[]): Sql[] {
  return fields.map(({ name, type }) => {
    const origin = origins.get(name);
    return origin ? converted(identifier(origin.name), origin.type, type) : sql`CAST(NULL AS ${nullableType(type)})`;
  });
}

function carriedKeys({ after, stored }: Migration): Sql[] {
  return carried(stored, after.keys).map((key) => sql`assumeNotNull(${key})`);
}

function carriedUntil({ before, after }: Migration): Sql[] {
  if (!hasValidity(after)) return [];
  return [hasValidity(before) ? UNTIL : sql`CAST(NULL AS ${nullableType('timestamp')})`];
}

function carriedRows(migration: Migration, from: Sql): Sql {
  const { before, after, stored } = migration;
  // When a view gains a created time, existing rows get their own time, from which they already counted as known.
  const known = before.timestamp ? TIME : instantLiteral(0n);
  const columns = [
    ...carriedKeys(migration),
    ...(after.timestamp ? [TIME] : []),
    ...(after.created ? [before.created ? CREATED : known] : []),
    ...carriedUntil(migration),
    ...carried(stored, valueFields(after)),
    SEQUENCE,
    ...(hasBatches(after) ? [BATCH] : []),
  ];
  const select = sql`SELECT ${byPosition(columns)} FROM ${from}`;
  if (!before.created || after.created) return select;
  const winnerFirst = sql`ORDER BY ${CREATED} DESC, ${SEQUENCE} DESC`;
  if (before.kind === 'events') {
    const id = before.id === undefined ? undefined : identifier(before.id);
    return id
      ? sql`${select} QUALIFY row_number() OVER (PARTITION BY ${id} ${winnerFirst}) = 1 OR ${id} IS NULL`
      : select;
  }
  const identity = [...keyColumns(before), ...(before.timestamp ? [TIME] : [])];
  return sql`${select} ${winnerFirst} LIMIT 1${identity.length > 0 ? sql` BY ${list(identity)}` : sql``}`;
}

/** Selects the rows of the old offline table `from` in the shape of the new one. */
export function carriedHistory(migration: Migration, from: Sql): Sql {
  const { before, after } = migration;
  if (!recomputes(migration)) return carriedRows(migration, from);
  // A row that has been replaced must not make an expression fail.
  const current = offlineTableSpec(before).replacingBy ? sql`${from} FINAL` : from;
  const names = offlineTableSpec(after).columns.map(({ name }) => name);
  return recomputed(after, carriedRows(migration, current), names);
}

/** Whether the view gains or loses its created time, so that its online rows need new versions. */
export function changesVersions({ before, after }: Migration): boolean {
  return before.created ? !after.created : after.created !== undefined && isWritable(after.source);
}

/** An online row's version, ranked as `carriedHistory` leaves the history. */
function carriedVersion(migration: Migration): Sql {
  if (!changesVersions(migration)) return VERSION;
  const time = sql`bitShiftRight(${VERSION}, 128)`;
  if (migration.after.created)
    return sql`bitShiftLeft(${time}, 128) + bitShiftLeft(${time}, 64) + toUInt64(${VERSION})`;
  // The created time becomes 1970, as in new rows, and the sequence 0. This row may have been written after the one that
  // beat it by created time, and it must not outrank that row, or any later correction.
  return sql`bitShiftLeft(${time}, 128) + bitShiftLeft(toUInt256(1), 127)`;
}

/** The `onlineColumns` of the new view `byPosition`, from an online row of the old one. */
export function carriedOnlineColumns(migration: Migration): Sql {
  const { after, online } = migration;
  const version = carriedVersion(migration);
  return byPosition([
    ...carriedKeys(migration),
    TIME,
    ...carriedUntil(migration),
    ...carried(online, after.features),
    version,
  ]);
}

/** Whether `apply` computes features of the online rows anew, which it can since a table's row holds all its inputs. */
export function recomputesOnline(migration: Migration): boolean {
  return recomputes(migration) && migration.after.kind === 'table';
}

/** Computes a table's `sql` features anew, in a query of `carriedOnlineColumns`. */
export function recomputedOnline(view: View, select: Sql): Sql {
  const names = onlineColumns(view).map(({ name }) => name);
  // An online row holds its created time only as the middle 64 bits of its version, with the sign bit flipped.
  const bits = sql`bitXor(toUInt64(bitShiftRight(_hc_${names.length - 1}, 64)), ${1n << 63n})`;
  const created = sql`fromUnixTimestamp64Micro(toInt64(${bits}), 'UTC') AS ${CREATED}`;
  return recomputed(view, select, names, view.created ? [created] : []);
}

/** The old online rows `from`, under the new view's names. */
export function asOnlineRows(migration: Migration, from: Sql): Sql {
  const select = sql`SELECT ${carriedOnlineColumns(migration)} FROM ${from}`;
  if (recomputesOnline(migration)) return recomputedOnline(migration.after, select);
  const named = onlineColumns(migration.after).map(({ name }, index) => sql`_hc_${index} AS ${name}`);
  return sql`SELECT ${list(named)} FROM (${select})`;
}

/**
 * The ALTER actions that turn one table into another, or undefined if that takes more than adding empty columns and
 * dropping others. `origins` maps each column of `to` that keeps its values to the column they come from.
 */
export function columnChanges(
  from: TableSpec,
  to: TableSpec,
  origins: ReadonlyMap<string, Typed>,
  fields: readonly Typed[],
): Sql[] | undefined {
  const typeIn = (spec: TableSpec, name: Sql): string | undefined =>
    spec.columns.find((column) => column.name.text === name.text)?.type.text;
  const moved = fields.some(({ name }) => {
    const origin = origins.get(name);
    return origin ? origin.name !== name : typeIn(from, identifier(name)) !== undefined;
  });
  const shared = (spec: TableSpec, other: TableSpec): string =>
    `${spec.columns.filter(({ name }) => typeIn(other, name)).map(({ name, type }) => `${name.text} ${type.text}`)}`;
  if (moved || list(from.orderBy).text !== list(to.orderBy).text || shared(from, to) !== shared(to, from)) {
    return undefined;
  }
  const added = to.columns.flatMap(({ name, type }, index) => {
    const previous = to.columns[index - 1];
    const place = previous ? sql`AFTER ${previous.name}` : sql`FIRST`;
    return typeIn(from, name) ? [] : [sql`ADD COLUMN IF NOT EXISTS ${name} ${type} ${place}`];
  });
  const dropped = from.columns.filter(({ name }) => !typeIn(to, name));
  return [...added, ...dropped.map(({ name }) => sql`DROP COLUMN IF EXISTS ${name}`)];
}
