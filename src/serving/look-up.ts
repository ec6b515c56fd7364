import { valueOfUnseenKey } from '../compiler/lookups/online-lookup.js';
import type { Lookup, Service, View } from '../definitions/model.js';
import { OPEN_END } from '../shared/instant.js';
import type { Key, OnlineRow } from '../stores/online-store.js';
import { coerce } from '../values/coerce.js';
import type { Value } from '../values/value.js';
import type { Clock } from './clock.js';

// What `compiler/lookups/online-lookup.ts` says in SQL, said for rows in memory. A property test holds the two together.

export type Status = 'PRESENT' | 'NULL_VALUE' | 'OUTSIDE_MAX_AGE' | 'NOT_FOUND';

/** One column of an answer. Each list has one item for each entity row. */
export interface OnlineColumn {
  readonly name: string;
  readonly values: readonly Value[];
  readonly statuses: readonly Status[];
  /** The time of the row that a value came from. Keys, misses and computed values carry the start of 1970. */
  readonly eventTimestamps: readonly string[];
}

export const NO_TIME = '1970-01-01T00:00:00.000000Z';

/**
 * What the store gave for one entity row. Undefined when it holds nothing for that key, so that a count is 0. It is
 * `unknown` when the row lacks a key, or the store has lost the whole view.
 */
export type Match = OnlineRow | undefined | 'unknown';

/** One lookup's columns, with the status and time of each entity row's match as a whole. */
export interface LookedUp extends Pick<OnlineColumn, 'statuses' | 'eventTimestamps'> {
  readonly view: View;
  readonly columns: readonly OnlineColumn[];
}

/** The key of each entity row, from the columns that hold its parts. Undefined where a part is empty. */
export function keysOf(parts: readonly (readonly Value[])[], length: number): (Key | undefined)[] {
  const keys: (Key | undefined)[] = [];
  for (let row = 0; row < length; row++) {
    const key = parts.map((part) => part[row] ?? null);
    keys.push(key.includes(null) ? undefined : key);
  }
  return keys;
}

function statusOf(match: Match, now: string, oldest: string | undefined): Status {
  if (typeof match !== 'object') return 'NOT_FOUND';
  if (match.until !== null && match.until <= now && match.until < OPEN_END) return 'NOT_FOUND';
  return oldest !== undefined && match.time < oldest ? 'OUTSIDE_MAX_AGE' : 'PRESENT';
}

/** Gives a function that turns a lookup's stored rows into its columns, under the given names. */
export function columnsOfLookup(
  { onlineLookback }: Service,
  lookup: Lookup,
  view: View,
  names: readonly string[],
): (matches: readonly Match[], clock: Clock) => LookedUp {
  const outputs = lookup.outputs.map((output, index) => ({
    name: names[index] ?? output.name,
    unseen: valueOfUnseenKey(view, output),
    fallback: coerce(output.default, output.type) ?? null,
  }));
  const hidden: Status = onlineLookback === 'enforce' ? 'OUTSIDE_MAX_AGE' : 'NOT_FOUND';
  return (matches, clock) => {
    const oldest = lookup.lookback === undefined ? undefined : clock.before(lookup.lookback);
    const ofRows = matches.map((match) => statusOf(match, clock.now, oldest));
    const eventTimestamps = matches.map((match, row) =>
      typeof match === 'object' && ofRows[row] !== 'NOT_FOUND' ? match.time : NO_TIME,
    );
    const columns = outputs.map(({ name, unseen, fallback }, index) => {
      // Columns share one list of statuses for as long as they agree.
      let statuses = ofRows;
      const values = matches.map((match, row) => {
        const status = ofRows[row];
        const emptyWindow = unseen !== null && match === undefined;
        const shown = typeof match === 'object' && status !== 'NOT_FOUND' && status !== hidden;
        const value = emptyWindow ? unseen : shown ? (match.values[index] ?? null) : null;
        if (emptyWindow || (value === null && status === 'PRESENT')) {
          if (statuses === ofRows) statuses = [...ofRows];
          statuses[row] = emptyWindow ? 'PRESENT' : 'NULL_VALUE';
        }
        return value ?? fallback;
      });
      return { name, values, statuses, eventTimestamps };
    });
    return { view, columns, statuses: ofRows, eventTimestamps };
  };
}

/** Columns that come from no stored row: keys, inputs, derived features and a pipeline's outputs. */
export function plainColumns(length: number): (name: string, values: readonly Value[]) => OnlineColumn {
  const eventTimestamps = new Array<string>(length).fill(NO_TIME);
  const present = new Array<Status>(length).fill('PRESENT');
  return (name, values) => {
    const statuses = values.includes(null)
      ? values.map((value) => (value === null ? 'NULL_VALUE' : 'PRESENT'))
      : present;
    return { name, values, statuses, eventTimestamps };
  };
}
