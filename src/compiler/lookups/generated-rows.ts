import { withLabelLookup } from '../../definitions/label.js';
import { keySource, keySources } from '../../definitions/lookup-chain.js';
import type { Lookup, Service } from '../../definitions/model.js';
import { HindcastError, present } from '../../shared/errors.js';
import type { Instant } from '../../shared/instant.js';
import { subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { timestampOfMicros } from '../../values/parsing/local-time.js';
import { instantLiteral } from '../../values/sql-types.js';
import { logEvents } from '../aggregations/log-events.js';
import { keyColumns, TIME } from '../tables/columns.js';
import type { History } from '../tables/history.js';

// What all entity rows without a file share: which key columns they have, and how they are named and ordered.

export type Read = { readonly lookup: Lookup; readonly history: History };

const namesOf = ({ keys }: Lookup): string[] => keys.map(({ name }) => name);

/** The key columns that the lookup at `index` needs in the entity rows, as no earlier lookup gives them. */
function callerKeys(lookups: readonly Lookup[], index: number): string[] {
  return namesOf(present(lookups[index], 'lookup')).filter((name) => !keySource(lookups, index, name));
}

/** Throws unless `names` holds every key column that the service's lookups and label need. `source` is where they come from. */
function requireKeys(service: Service, names: readonly string[], source: string, option: string): void {
  const { lookups } = withLabelLookup(service);
  for (const [index, { from, looksAhead }] of lookups.entries()) {
    const absent = callerKeys(lookups, index).filter((name) => !names.includes(name));
    if (absent.length === 0) continue;
    const reader = looksAhead ? `the label, which reads ${from}. Give` : `${from}. Select fewer, or give`;
    throw new HindcastError(
      `${option} takes its keys from ${source}, which cannot supply (${absent.join(', ')}) for ${reader} entity rows.`,
    );
  }
}

/** The reads whose keys all come from the entity rows, and those key columns, which they must share. */
export function sharedKeys(
  service: Service,
  reads: readonly Read[],
  option: string,
): { names: string[]; keyed: Read[] } {
  const keyed = reads.filter(({ lookup }, index) => lookup.keys.length > 0 && !keySources(service.lookups, index)[0]);
  const [first] = keyed.map(({ lookup }) => lookup);
  const other = keyed.find(({ lookup }) => first && `${namesOf(lookup).sort()}` !== `${namesOf(first).sort()}`)?.lookup;
  if (first && other) {
    throw new HindcastError(
      `${option} needs tables that share their keys, but ${first.from} is read by (${namesOf(first).join(', ')}) and ${other.from} by (${namesOf(other).join(', ')}). Select fewer, or give entity rows.`,
    );
  }
  const names = first ? [...new Set(namesOf(first))] : [];
  requireKeys(service, names, first?.from ?? 'the lookups', option);
  return { names, keyed };
}

/** The names in SQL of the key columns `names`. */
export function keySlots(names: readonly string[]): Sql[] {
  return names.map((_, index) => sql`_hc_key_${index}`);
}

/** Selects a view's key columns as the `keySlots` of `names`. */
export function keysAsSlots({ lookup, history }: Read, names: readonly string[]): Sql[] {
  const columns = keyColumns(history.view);
  return keySlots(names).map((slot, index) => {
    const column = present(columns[lookup.keys.findIndex(({ name }) => name === names[index])], 'key');
    return sql`${column} AS ${slot}`;
  });
}

/** Entity rows by time and then key, from a query of `keySlots` and `_hc_at`. Every time column gets that time. */
export function asEntityRows(service: Service, names: readonly string[], rows: Sql): Sql {
  const slots = keySlots(names);
  const times = [...new Set([service.time, ...withLabelLookup(service).lookups.map(({ time }) => time)])];
  const columns = [
    ...names.map((name, index) => sql`${present(slots[index], 'key')} AS ${identifier(name)}`),
    ...times.map((time) => sql`${timestampOfMicros(sql`_hc_at`)} AS ${identifier(time)}`),
  ];
  return sql`SELECT ${list(columns)}\nFROM ${subquery(rows)}\nORDER BY ${list([sql`_hc_at`, ...slots])}`;
}

/** A view's rows as a lookup reads them, to follow `FROM`. Of a log, that is the last copy of each event id. */
export function rowsThatCount(history: History, asKnown = false): Sql {
  const { view, from } = history;
  return view.kind === 'events' ? subquery(logEvents(view, history, { asKnown, keyFilter: [] })) : from;
}

/** Entity rows for each key and time of the first lookup's view, from `start` up to but not including `end`. */
export function rowsOfFirstLookup(service: Service, reads: readonly Read[], start: Instant, end: Instant): Sql {
  const [first] = reads;
  if (!first?.history.view.timestamp) {
    const reason = first ? `${first.lookup.from} is a static table, with no times` : `${service.name} has no lookup`;
    throw new HindcastError(
      `--from and --to take their rows from the first lookup, but ${reason}. Put a table or log with times first, or add --every.`,
    );
  }
  const names = [...new Set(namesOf(first.lookup))];
  requireKeys(service, names, `the first lookup, ${first.lookup.from}`, '--from');
  const rows = sql`SELECT DISTINCT ${list([...keysAsSlots(first, names), sql`toUnixTimestamp64Micro(${TIME}) AS _hc_at`])}
FROM ${rowsThatCount(first.history)}
WHERE ${TIME} >= ${instantLiteral(start)} AND ${TIME} < ${instantLiteral(end)}`;
  return asEntityRows(service, names, rows);
}
