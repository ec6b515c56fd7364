import { findHeader, suggestColumn, type TypedRequest } from '../files/input.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { isFloat, isInstant, isInteger, isText, isTime, KEY_TYPES } from '../values/value-type.js';
import type { Examined, InferredColumn } from './column-types.js';
import { snakeCase } from './names.js';
import { countRows, faultOf, formatsOf } from './trial-read.js';

/** What the user has said about the keys and the time. */
export interface Roles {
  /** The key columns. With none, the rows are a global series. Default: inferred. */
  readonly key?: readonly string[];
  /** The time column. Default: inferred. */
  readonly timestamp?: string;
  /** Makes a table with no time. */
  readonly static?: boolean;
  /** Makes an event log, not a table. */
  readonly events?: boolean;
}

const TIME_NAME = /(^|_)(ts|time|timestamp|date|datetime|at)$/;
/** An integer column with such a name counts time since 1970. One named like `air_time` seldom does. */
const EPOCH_NAME = /(^|_)(ts|timestamp|at)$/;
const KEY_NAME = /(^|_)(id|key|uuid)$/;

const listed = (columns: readonly InferredColumn[]): string => columns.map(({ column }) => quote(column)).join(', ');

function named({ label }: Examined, columns: readonly InferredColumn[], name: string): InferredColumn {
  const headers = columns.map(({ column }) => column);
  const found = columns.find(({ column }) => column === findHeader(headers, name));
  if (found) return found;
  throw new HindcastError(`${label} has no column ${quote(name)}. ${suggestColumn(name, headers)}`);
}

/** The time column. Where several could be it, the user must say which, since the wrong one would leak the future. */
export function chooseTime(
  examined: Examined,
  columns: readonly InferredColumn[],
  roles: Roles,
): InferredColumn | undefined {
  if (roles.static) return undefined;
  if (roles.timestamp !== undefined) return named(examined, columns, roles.timestamp);
  const keys = roles.key?.map((name) => named(examined, columns, name)) ?? [];
  const free = columns.filter((column) => !keys.includes(column));
  const candidates = [
    free.filter(({ column }) => column === 'event_timestamp'),
    free.filter(({ column, type }) => isTime(type) || (isInteger(type) && EPOCH_NAME.test(snakeCase(column)))),
    free.filter(({ column }) => TIME_NAME.test(snakeCase(column))),
  ].find((found) => found.length > 0);
  const [time, other] = candidates ?? [];
  if (other || (!time && roles.events)) {
    const found = other ? `any of ${listed(candidates ?? [])} could be its time` : 'no column holds times';
    const none = roles.events ? '' : ', or pass --static';
    throw new HindcastError(`${examined.label}: ${found}. Name the time with --timestamp COLUMN${none}.`);
  }
  examined.note(
    time
      ? `${quote(time.column)} is taken as the time of each row. For another, pass --timestamp, or --static for none.`
      : 'No column holds times, so the table is static: its values count at every time. For a time, pass --timestamp.',
  );
  return time;
}

/** A float cannot be a key. Programs save integers as floats when some are missing, so integers are tried first. */
async function asKey(examined: Examined, { column, type }: InferredColumn): Promise<TypedRequest> {
  const request = { column, key: true, rounding: 'down' } as const;
  if (KEY_TYPES.some((one) => one === type)) return { ...request, type };
  const whole = { ...request, type: 'int64' } as const;
  const fits = isFloat(type) && !(await faultOf(examined, (await formatsOf(examined, [whole])).wanted));
  return fits ? whole : { ...request, type: 'string' };
}

/** The key columns: those that were named, the source's own, or the one that its name or its values single out. */
export async function chooseKeys(
  examined: Examined,
  columns: readonly InferredColumn[],
  { key, events }: Roles,
  time: readonly TypedRequest[],
  primaryKey: readonly string[] = [],
): Promise<TypedRequest[]> {
  const asKeys = (some: readonly InferredColumn[]): Promise<TypedRequest[]> =>
    Promise.all([...new Set(some)].map((column) => asKey(examined, column)));
  if (key) {
    const keys = key.map((name) => named(examined, columns, name));
    if (!keys.some(({ column }) => column === time[0]?.column)) return asKeys(keys);
    throw new HindcastError(`${quote(time[0]?.column ?? '')} cannot be both a key and the time. Name another column.`);
  }
  const taken = (some: readonly InferredColumn[], reason: string): Promise<TypedRequest[]> => {
    examined.note(`${listed(some)} is taken as the key, ${reason}. For another, pass --key.`);
    return asKeys(some);
  };
  const free = columns.filter(({ column }) => column !== time[0]?.column);
  // The primary key of a log is the id of an event, not of an entity.
  const primary = free.filter(({ column }) => primaryKey.includes(column));
  if (primary.length > 0 && !events) return taken(primary, 'since the source declares it so');
  const ids = free.filter(
    (one) => KEY_NAME.test(snakeCase(one.column)) && !primary.includes(one) && !isInstant(one.type),
  );
  if (ids.length === 1) return taken(ids, 'by its name');
  const first = free
    .slice(0, ids.length === 0 && !events ? 1 : 0)
    .filter(({ type }) => isText(type) || isInteger(type));
  if (first.length > 0) {
    const { wanted } = await formatsOf(examined, [...(await asKeys(first)), ...time]);
    const isUnique = !(await faultOf(examined, wanted)) && (await countRows(examined, wanted)).repeats === 0;
    if (isUnique) return taken(first, 'since it comes first and tells the rows apart');
  }
  const found =
    ids.length > 0 ? `any of ${listed(ids)} could be its key` : `none of ${listed(free)} is clearly its key`;
  throw new HindcastError(`${examined.label}: ${found}. Name the key with --key COLUMN, or pass --global for none.`);
}
