import { isComputed } from '../../definitions/computed-fields.js';
import { type Field, type View, valueFields } from '../../definitions/model.js';
import { identifier, type Sql, sql } from '../../sql/sql.js';

// A view's keys and values keep their declared names in SQL. Its times have fixed ones.

export const TIME = sql`_hc_time`;
export const CREATED = sql`_hc_created`;
export const UNTIL = sql`_hc_until`;
/**
 * The final tie-breaker between rows; the greater wins. It is a file's line number, a write's time, or, for a source
 * that is read in place, a hash of the row.
 */
export const SEQUENCE = sql`_hc_sequence`;
/**
 * In a log that is written to: a content hash of the event's `write`, so that writing the same batch twice stores it
 * once. For an event from a stream, it marks the message instead. It is 0 for events that came another way.
 */
export const BATCH = sql`_hc_batch`;
/** Orders the online rows of one key: time, then created time, then sequence. */
export const VERSION = sql`_hc_version`;

export interface ViewColumn {
  readonly field: Field;
  /** The name in SQL. */
  readonly stored: string;
  readonly role: 'key' | 'time' | 'created' | 'until' | 'value';
  /** True for the keys, the time and the created time, which are never null. */
  readonly required: boolean;
}

/** The columns of a view's history in stored order. `SEQUENCE` follows them. */
export function viewColumns(view: View): ViewColumn[] {
  const time = (field: Field | undefined, name: Sql, role: ViewColumn['role']): ViewColumn[] =>
    field ? [{ field, stored: name.text, role, required: role !== 'until' }] : [];
  return [
    ...view.keys.map((field): ViewColumn => ({ field, stored: field.name, role: 'key', required: true })),
    ...time(view.timestamp, TIME, 'time'),
    ...time(view.created, CREATED, 'created'),
    ...time(view.kind === 'table' ? view.validUntil : undefined, UNTIL, 'until'),
    ...valueFields(view).map((field): ViewColumn => ({ field, stored: field.name, role: 'value', required: false })),
  ];
}

/** The `viewColumns` that a source, a write or a push supplies: all but the computed ones. */
export function givenColumns(view: View): ViewColumn[] {
  return viewColumns(view).filter(({ field }) => !isComputed(field));
}

/** The `givenColumns` as they are read from a source. With a `where`, keys and times may be empty until it has run. */
export function readColumns(view: View): ViewColumn[] {
  return givenColumns(view).map((column) =>
    view.source.where === undefined ? column : { ...column, required: false },
  );
}

export function keyColumns(view: View): Sql[] {
  return view.keys.map((key) => identifier(key.name));
}

export function hasValidity(view: View): boolean {
  return view.kind === 'table' && view.validUntil !== undefined;
}
