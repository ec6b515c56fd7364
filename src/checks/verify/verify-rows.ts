import { keySource } from '../../definitions/lookup-chain.js';
import type { Lookup } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { subquery } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import { keyName } from './verify-keys.js';

/** A lookup, and a relation that holds its checked keys. */
export interface CheckedKeys {
  readonly lookup: Lookup;
  readonly keys: Sql;
}

/**
 * Lookups with the same key columns share a set of keys. Sets of more columns come first. A key that an earlier
 * lookup gives is left out.
 */
function keySets(checked: readonly CheckedKeys[]): { names: string[]; selects: Sql[] }[] {
  const sets = new Map<string, { names: string[]; selects: Sql[] }>();
  const lookups = checked.map(({ lookup }) => lookup);
  for (const [place, { lookup, keys }] of checked.entries()) {
    const given = lookup.keys.map(({ name }) => name);
    const names = given.filter((name) => !keySource(lookups, place, name)).sort();
    if (names.length === 0) continue;
    const set = sets.get(`${names}`) ?? { names, selects: [] };
    const columns = names.map((name, index) => sql`${identifier(keyName(given.indexOf(name)))} AS _hc_key_${index}`);
    set.selects.push(sql`SELECT ${list(columns)} FROM ${keys}`);
    sets.set(`${names}`, set);
  }
  return [...sets.values()].sort((a, b) => b.names.length - a.names.length);
}

/**
 * Builds entity rows for a whole service, with `constants` as extra columns. The result can follow `FROM`. When lookups
 * have different keys, such as a user and a product, the key sets are zipped, and the shorter ones repeat.
 */
export async function serviceRows(
  workspace: Workspace,
  checked: readonly CheckedKeys[],
  constants: readonly Sql[],
): Promise<Sql> {
  const columns = new Map<string, Sql>();
  const joins: Sql[] = [];
  const sizes: number[] = [];
  for (const [index, { names, selects }] of keySets(checked).entries()) {
    if (names.every((name) => columns.has(name))) continue;
    const slots = list(names.map((_, place) => sql`_hc_key_${place}`));
    const table = await workspace.stage(
      'keys',
      sql`SELECT ${slots}, toUInt64(row_number() OVER (ORDER BY ${slots}) - 1) AS _hc_place FROM ${subquery(list(selects, '\nUNION ALL\n'))} GROUP BY ${slots}`,
    );
    const [counted] = await workspace.engine.query(sql`SELECT count() AS size FROM ${table}`);
    const size = asNumber(counted?.size);
    sizes.push(size);
    joins.push(
      sql`LEFT JOIN ${table} AS _hc_set_${index} ON toUInt64(_hc_deal.number % ${Math.max(size, 1)}) = _hc_set_${index}._hc_place`,
    );
    for (const [place, name] of names.entries()) {
      if (!columns.has(name)) columns.set(name, sql`_hc_set_${index}._hc_key_${place} AS ${identifier(name)}`);
    }
  }
  const rows = sizes.length > 0 ? Math.max(...sizes) : 1;
  return subquery(sql`SELECT ${list([...columns.values(), ...constants])}
FROM (SELECT number FROM numbers(${rows})) AS _hc_deal
${list(joins, '\n')}
ORDER BY _hc_deal.number`);
}
