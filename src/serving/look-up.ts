import { valueOfUnseenKey } from '../compiler/lookups/online-lookup.js';
import type { Lookup, Service, View } from '../definitions/model.js';
import { OPEN_END } from '../shared/instant.js';
import type { Key, OnlineRow } from '../stores/online-store.js';
import { defaultOf } from '../values/coerce.js';
import type { Value } from '../values/value.js';
import type { Clock } from './clock.js';

// The lookup rules of `compiler/lookups/online-lookup.ts`, in JavaScript for rows in memory. A property test checks
// that the two agree.

export type Status = 'PRESENT' | 'NULL_VALUE' | 'OUTSIDE_MAX_AGE' | 'NOT_FOUND';

/** One column of an answer. Each list has one item for each entity row. */
export interface OnlineColumn {
  readonly name: string;
  readonly values: readonly Value[];
  readonly statuses: readonly Status[];
  /** The time of the row that each value came from. It is the Unix epoch for keys, misses and computed values. */
  readonly eventTimestamps: readonly string[];
}

export const NO_TIME = '1970-01-01T00:00:00.000000Z';

/**
 * What the online store returned for one entity row. `undefined` means that it has no row for the key, so counts are 0.
 * `unknown` means that the entity row has no key or the view's online table is missing, so counts are null.
 */
export type Match = OnlineRow | undefined | 'unknown';

/** What the online store returned for one lookup. */
export interface Matches {
  /** One for each entity row. */
  readonly rows: readonly Match[];
  /** The aggregations that no materialize has put in the store. */
  readonly unfilled: readonly string[];
}

/** One lookup's columns, with the status and time of each entity row's match as a whole. */
export interface LookedUp extends Pick<OnlineColumn, 'statuses' | 'eventTimestamps'> {
  readonly view: View;
  readonly columns: readonly OnlineColumn[];
}

/** Builds each entity row's key from its key columns. The key is undefined if any part of it is null or empty. */
export function keysOf(parts: readonly (readonly Value[])[], length: number): (Key | undefined)[] {
  const keys: (Key | undefined)[] = [];
  for (let row = 0; row < length; row++) {
    const key = parts.map((part) => part[row] ?? null);
    keys.push(key.includes(null) || key.includes('') ? undefined : key);
  }
  return keys;
}

function statusOf(match: Match, now: string, oldest: string | undefined): Status {
  if (typeof match !== 'object') return 'NOT_FOUND';
  if (match.until !== null && match.until <= now && match.until < OPEN_END) return 'NOT_FOUND';
  return oldest !== undefined && match.time < oldest ? 'OUTSIDE_MAX_AGE' : 'PRESENT';
}

/** Returns a function that turns a lookup's stored rows into its output columns, named by `names`. */
export function columnsOfLookup(
  { onlineLookback }: Service,
  lookup: Lookup,
  view: View,
  names: readonly string[],
): (matches: Matches, clock: Clock) => LookedUp {
  const outputs = lookup.outputs.map((output, index) => ({
    name: names[index] ?? output.name,
    feature: output.feature,
    unseen: valueOfUnseenKey(view, output),
    fallback: defaultOf(output),
  }));
  const hidden: Status = onlineLookback === 'enforce' ? 'OUTSIDE_MAX_AGE' : 'NOT_FOUND';
  return ({ rows: matches, unfilled }, clock) => {
    const oldest = lookup.lookback === undefined ? undefined : clock.before(lookup.lookback);
    const ofRows = matches.map((match) => statusOf(match, clock.now, oldest));
    const eventTimestamps = matches.map((match, row) =>
      typeof match === 'object' && ofRows[row] !== 'NOT_FOUND' ? match.time : NO_TIME,
    );
    const columns = outputs.map(({ name, feature, unseen, fallback }, index): OnlineColumn => {
      if (unfilled.includes(feature)) {
        const all = <T>(item: T): T[] => matches.map(() => item);
        return { name, values: all(fallback), statuses: all('NOT_FOUND'), eventTimestamps: all(NO_TIME) };
      }
      // Copy on write: a column shares the rows' list of statuses until one of its own statuses differs.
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
