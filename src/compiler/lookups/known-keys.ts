import type { Lookup, Service } from '../../definitions/model.js';
import { HindcastError, present } from '../../shared/errors.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { CREATED, keyColumns, TIME } from '../tables/columns.js';
import type { History } from '../tables/history.js';

type Read = { readonly lookup: Lookup; readonly history: History };

/** The caller's key columns, which all lookups that have keys must share. */
function sharedKeys(service: Service, option: string): string[] {
  const keyed = service.lookups.filter(({ keys }) => keys.length > 0);
  const namesOf = (lookup: Lookup): string[] => lookup.keys.map(({ name }) => name);
  const [first] = keyed;
  const other = keyed.find((lookup) => first && `${namesOf(lookup).sort()}` !== `${namesOf(first).sort()}`);
  if (first && other) {
    throw new HindcastError(
      `${option} needs tables that share their keys, but ${first.from} is read by (${namesOf(first).join(', ')}) and ${other.from} by (${namesOf(other).join(', ')}). Select fewer, or give entity rows.`,
    );
  }
  return first ? namesOf(first) : [];
}

/** Entity rows for one moment: each key that some view has seen by `at`, in key order, with `at` in every time column. */
export function keysSeenBy(service: Service, reads: readonly Read[], at: Sql, asKnown: boolean): Sql {
  const names = sharedKeys(service, '--at');
  const times = [...new Set([service.time, ...service.lookups.map(({ time }) => time)])];
  const timeColumns = times.map((time) => sql`${at} AS ${identifier(time)}`);
  if (names.length === 0) return sql`SELECT ${list(timeColumns)}`;
  const seen = reads
    .filter(({ lookup }) => lookup.keys.length > 0)
    .map(({ lookup, history: { view, from } }) => {
      const keys = names.map((name, index) => {
        const key = present(keyColumns(view)[lookup.keys.findIndex((given) => given.name === name)], 'key');
        return sql`${key} AS _hc_key_${index}`;
      });
      const bounds = [
        ...(view.timestamp ? [sql`${TIME} <= ${at}`] : []),
        ...(asKnown && view.created ? [sql`${CREATED} <= ${at}`] : []),
      ];
      return sql`SELECT DISTINCT ${list(keys)} FROM ${from} WHERE ${allOf(bounds)}`;
    });
  const keys = list(names.map((_, index) => sql`_hc_key_${index}`));
  const named = names.map((name, index) => sql`_hc_key_${index} AS ${identifier(name)}`);
  return sql`SELECT ${list([...named, ...timeColumns])}
FROM ${subquery(list(seen, '\nUNION ALL\n'))}
GROUP BY ${keys}
ORDER BY ${keys}`;
}
