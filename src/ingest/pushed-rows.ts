import { givenColumns, type ViewColumn, viewColumns } from '../compiler/tables/columns.js';
import { computedFields, isComputed } from '../definitions/computed-fields.js';
import type { Field, View } from '../definitions/model.js';
import { isWritable, readOptionsOf } from '../definitions/sources/source-kinds.js';
import { cellError, type Frame, findColumn, missingColumn, typedColumn } from '../serving/frame.js';
import { NO_TIME } from '../serving/look-up.js';
import { HindcastError, present } from '../shared/errors.js';
import { parseInstant } from '../shared/instant.js';
import { quote } from '../shared/wording.js';
import type { VersionedRow } from '../stores/online-store.js';
import type { CellOptions } from '../values/cell-reader.js';
import { asText, type Value } from '../values/value.js';
import { findPushedField } from './pushed-field.js';

/** Feast's remote online store sends the two times under these names, whatever the source calls them. */
const FEAST_NAMES: Partial<Record<ViewColumn['role'], string>> = { time: 'event_timestamp', created: 'created' };
const ROLES = {
  key: 'a key',
  time: 'the time',
  created: 'the created time',
  until: 'the end of validity',
  value: 'a value',
};

/** What a protocol says about the times that it carries. It overrides the options of the view's source. */
export type Conventions = Pick<CellOptions, 'timezone' | 'epochUnit'>;

export interface PushedRows {
  /** Each row has its values in the order of `viewColumns`. The computed ones are still null. */
  readonly rows: readonly (readonly Value[])[];
  /** The features that a push to a static table leaves as they are. */
  readonly omitted: readonly Field[];
}

function findPushedColumn(frame: Frame, view: View, { field, role }: ViewColumn): readonly unknown[] | undefined {
  const taken = givenColumns(view).map((other) => other.field.column);
  const others = [field.name, FEAST_NAMES[role] ?? field.name].filter((name) => !taken.includes(name));
  const found = [field.column, ...others].map((name) => findColumn(frame, name)).find((column) => column !== undefined);
  return found ?? findPushedField(frame, field.column, field.type);
}

function readColumn(
  frame: Frame,
  view: View,
  column: ViewColumn,
  given: readonly unknown[],
  sent: Conventions,
): Value[] {
  const { field, role, required } = column;
  // Digits below a microsecond round up, as in a file, so that a row is never visible before its true time.
  const options = { ...readOptionsOf(view.source), ...sent, rounding: role === 'key' ? 'down' : 'up' } as const;
  const values = typedColumn(frame, given, { name: field.column, type: field.type }, options);
  const empty = required ? values.findIndex((value) => value === null || value === '') : -1;
  if (empty < 0) return values;
  throw cellError(frame, field.column, empty, `is empty, and it is ${ROLES[role]} of ${view.name}. Give it a value.`);
}

function microseconds(time: Value): bigint {
  return present(parseInstant(asText(time)), 'time');
}

/** Checks every value by the rules of `write`. Columns that the view lacks are ignored. */
export function readPushed(frame: Frame, view: View, conventions: Conventions = {}): PushedRows {
  const omitted: Field[] = [];
  const columns = viewColumns(view).map((column) => {
    if (isComputed(column.field)) return [];
    const given = findPushedColumn(frame, view, column);
    if (given) return readColumn(frame, view, column, given, conventions);
    if (column.role !== 'value' || view.timestamp) {
      throw missingColumn(frame, column.field.column, `${ROLES[column.role]} of ${view.name}`);
    }
    omitted.push(column.field);
    return [];
  });
  if (omitted.length > 0 && omitted.length === view.features.length - computedFields(view).length) {
    const names = omitted.map(({ column }) => quote(column)).join(', ');
    throw new HindcastError(`${frame.label} has no feature of ${view.name}. Give it at least one of ${names}.`);
  }
  const rows = Array.from({ length: frame.length }, (_, row) => columns.map((values) => values[row] ?? null));
  return { rows, omitted };
}

/** Rows pushed to a table with a source get even sequences, so that none passes for the odd one of `runSequence`. */
export const sequenceStep = (view: View): number => (isWritable(view.source) ? 1 : 2);

/**
 * Converts a table's rows to online rows, numbered from `firstSequence`. A version packs the time, the created time and
 * the sequence into one integer, and must match what `compiler/materialization.ts` computes in SQL.
 */
export function versioned(view: View, rows: PushedRows['rows'], firstSequence: bigint): VersionedRow[] {
  const roles = viewColumns(view).map(({ role }) => role);
  const bits = (time: Value): bigint => microseconds(time) + (1n << 63n);
  return rows.map((row, index) => {
    const [time, created] = [row[roles.indexOf('time')] ?? NO_TIME, row[roles.indexOf('created')] ?? NO_TIME];
    const until = row[roles.indexOf('until')] ?? null;
    return {
      key: row.slice(0, view.keys.length),
      time: asText(time),
      until: until === null ? null : asText(until),
      values: row.slice(row.length - view.features.length),
      version: (bits(time) << 128n) + (bits(created) << 64n) + firstSequence + BigInt(index * sequenceStep(view)),
    };
  });
}
