import { quote } from '../shared/wording.js';
import { isInstant, isInteger, type Typed } from '../values/value-type.js';
import { keySource } from './lookup-chain.js';
import type { Service, View } from './model.js';

export const DEFAULT_TIME_COLUMN = 'event_timestamp';

/** A column that a service reads from the caller. */
export interface CallerColumn extends Typed {
  readonly use: 'key' | 'time' | 'input';
  /** Why it is needed, as in "a key of user_stats". */
  readonly role: string;
  /** Online, the caller may leave it out, and it is then the time of the request. */
  readonly fromClock?: true;
}

/** Whether an input is the service's time, which `--at` or the time of a request can supply. */
export function isTimeInput(service: Pick<Service, 'time'>, { name, type }: Typed): boolean {
  return name === service.time && isInstant(type);
}

/**
 * Which lookups need the caller's time. `none`: no lookup, as online. `timed`: those of views with a timestamp.
 * `as-known`: also those of static tables with a created timestamp.
 */
export type TimesRead = 'none' | 'timed' | 'as-known';

export function readsTime(view: View | undefined, times: TimesRead): boolean {
  return times !== 'none' && (view?.timestamp !== undefined || (times === 'as-known' && view?.created !== undefined));
}

/**
 * The keys, times and inputs that a service reads, each listed once. A key that an earlier lookup gives is not among
 * them, unless the service is only a list of features. Calls `onConflict` for a column needed as two types.
 */
export function callerColumns(
  service: Service,
  views: readonly View[],
  { times }: { readonly times: TimesRead },
  onConflict: (message: string) => void,
): CallerColumn[] {
  const wanted = service.lookups.flatMap(({ from, keys, time }, index): CallerColumn[] => {
    const columns = keys
      .filter(({ name }) => service.name === '' || !keySource(service.lookups, index, name))
      .map((key): CallerColumn => ({ ...key, use: 'key', role: `a key of ${from}` }));
    const view = views.find(({ name }) => name === from);
    if (!readsTime(view, times)) return columns;
    return [...columns, { name: time, type: 'timestamp', use: 'time', role: `the time at which to read ${from}` }];
  });
  for (const input of service.inputs) {
    const optional = times === 'none' && isTimeInput(service, input) ? { fromClock: true as const } : {};
    wanted.push({ ...input, use: 'input', role: 'an input', ...optional });
  }
  const columns = new Map<string, CallerColumn>();
  for (const column of wanted) {
    const first = columns.get(column.name);
    if (!first) columns.set(column.name, column);
    else if (first.type === column.type) continue;
    else if (isInteger(first.type) && isInteger(column.type)) columns.set(column.name, { ...first, type: 'int64' });
    else {
      onConflict(
        `the column ${quote(column.name)} is ${first.type} as ${first.role}, and ${column.type} as ${column.role}. Use two columns, with "lookup_key" in a service.`,
      );
    }
  }
  return [...columns.values()];
}

/** What expressions and stages can read: inputs, looked-up features and derived features. */
export function serviceColumns({ inputs, lookups, derived }: Service): Typed[] {
  return [...inputs, ...lookups.flatMap((lookup) => lookup.outputs), ...derived].map(({ name, type }) => ({
    name,
    type,
  }));
}
