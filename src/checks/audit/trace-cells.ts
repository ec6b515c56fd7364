import { readsTime } from '../../definitions/service-columns.js';
import type { Workspace } from '../../engine/workspace.js';
import { present } from '../../shared/errors.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { ROW, storedName, subquery } from '../../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { plainType } from '../../values/sql-types.js';
import type { AuditedColumn } from './audit-file.js';
import { eventFingerprint, fingerprint, fingerprints } from './fingerprint.js';
import { PROBED_AT, slotColumns, valueColumn, valueHistory } from './value-history.js';

/** A condition that is true where the file's cell differs from the retrieved value. */
export function isWrong(column: AuditedColumn): Sql {
  return sql`NOT has(${fingerprints(column.expected, column)}, ${fingerprint(column.given, column)})`;
}

/** The hash by which a value at the time `at` is looked for in a key's history. */
function tracedBy(value: Sql, at: Sql, column: AuditedColumn): Sql {
  return column.measuresTime ? eventFingerprint(value, at) : fingerprint(value, column);
}

/** Selects the "suspects": rows that have a wrong cell, and no null key or time. Each cell is selected as its hash. */
function suspectRows(
  result: Sql,
  { lookup, history }: OpenLookup,
  columns: readonly AuditedColumn[],
  asKnown: boolean,
): Sql {
  const stored = (name: string): Sql => identifier(storedName(name));
  const timed = readsTime(history.view, asKnown ? 'as-known' : 'timed');
  const needed = [...lookup.keys.map(({ name }) => name), ...(timed ? [lookup.time] : [])];
  const selected = [
    ROW,
    // The caller's column may have a wider type than the key. The filter below drops a value that does not fit.
    ...lookup.keys.map(
      ({ name, type }, index) => sql`CAST(assumeNotNull(${stored(name)}) AS ${plainType(type)}) AS _hc_key_${index}`,
    ),
    sql`${timed ? sql`toUnixTimestamp64Micro(assumeNotNull(${stored(lookup.time)}))` : sql`toInt64(0)`} AS _hc_at`,
    ...columns.map((column, index) => sql`${tracedBy(column.given, sql`_hc_at`, column)} AS _hc_cell_${index}`),
    ...columns.map((column, index) => sql`${isWrong(column)} AS _hc_wrong_${index}`),
  ];
  const usable = [
    ...needed.map((name) => sql`${stored(name)} IS NOT NULL`),
    ...lookup.keys.map(({ name }, index) => sql`${stored(name)} = _hc_key_${index}`),
  ];
  const anyWrong = list(
    columns.map((_, index) => sql`_hc_wrong_${index}`),
    ' OR ',
  );
  return sql`SELECT ${list(selected, ',\n')} FROM ${result} WHERE ${allOf([...usable, sql`(${anyWrong})`])}`;
}

/**
 * For each suspect that passes `filter`, finds the nearest earlier and later rows of its key whose `held` hashes equal
 * the suspect's `wanted` hashes.
 */
async function nearestHolders(
  workspace: Workspace,
  { suspects, values, keys }: { readonly suspects: Sql; readonly values: Sql; readonly keys: readonly Sql[] },
  { wanted, held, filter }: { readonly wanted: readonly Sql[]; readonly held: readonly Sql[]; readonly filter: Sql },
): Promise<Sql> {
  const print = (parts: readonly Sql[]): Sql => sql`sipHash64(${list([...keys, ...parts])})`;
  const holders = await workspace.stage(
    'holders',
    sql`SELECT ${print(held)} AS _hc_print, _hc_from, _hc_shown, 1 AS _hc_found
FROM ${values}
WHERE _hc_print IN (SELECT ${print(wanted)} FROM ${suspects} WHERE ${filter})`,
  );
  return workspace.stage('traced', render('audit-trace', { wanted: print(wanted), suspects, filter, holders }));
}

/**
 * Looks for the origin of one lookup's wrong cells. For each column it returns a relation of `ROW`, `_hc_at`, and
 * `_hc_later` and `_hc_earlier`: the times in microseconds of the nearest rows that hold the cell's value, or null.
 */
export async function traceCells(
  workspace: Workspace,
  result: Sql,
  open: OpenLookup,
  columns: readonly AuditedColumn[],
  asKnown: boolean,
): Promise<Sql[]> {
  const lookup = { ...open.lookup, outputs: columns.map(({ output }) => present(output, 'output')) };
  const suspects = await workspace.stage('suspects', suspectRows(result, open, columns, asKnown));
  const values = await valueHistory(workspace, { ...open, lookup }, suspects, asKnown);
  const search = { suspects, values, keys: slotColumns(lookup) };
  // First look for one stored row that matches all the cells, which is far stronger evidence than a match on one cell.
  const whole = await nearestHolders(workspace, search, {
    wanted: columns.map((_, index) => sql`_hc_cell_${index}`),
    held: columns.map((column, index) => tracedBy(valueColumn(index), PROBED_AT, column)),
    filter: sql`true`,
  });
  const found = sql`_hc_later IS NOT NULL OR _hc_earlier IS NOT NULL`;
  const [unsettled] = await workspace.engine.query(sql`SELECT 1 FROM ${whole} WHERE NOT (${found}) LIMIT 1`);
  const traces: Sql[] = [];
  for (const [index, column] of columns.entries()) {
    const wrong = sql`_hc_wrong_${index}`;
    const parts = [
      sql`SELECT * FROM ${whole} WHERE (${found}) AND ${ROW} IN (SELECT ${ROW} FROM ${suspects} WHERE ${wrong})`,
    ];
    if (unsettled) {
      const held = column.measuresTime
        ? tracedBy(valueColumn(index), PROBED_AT, column)
        : sql`arrayJoin(arrayDistinct(${fingerprints(valueColumn(index), column)}))`;
      const single = await nearestHolders(workspace, search, {
        wanted: [sql`_hc_cell_${index}`],
        held: [held],
        filter: sql`${wrong} AND ${ROW} IN (SELECT ${ROW} FROM ${whole} WHERE NOT (${found}))`,
      });
      parts.push(sql`SELECT * FROM ${single}`);
    }
    traces.push(subquery(list(parts, '\nUNION ALL\n')));
  }
  return traces;
}
