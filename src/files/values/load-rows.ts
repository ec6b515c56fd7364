import type { Engine } from '../../engine/engine.js';
import { present } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import type { ValueFormat } from '../../values/parsing/convert.js';
import type { ReadOptions } from '../../values/read-options.js';
import { asNumber, asText } from '../../values/value.js';
import { isVariableLength, itemType } from '../../values/value-type.js';
import type { TypedRequest } from '../input.js';
import type { RawColumn, RawRows } from '../raw-rows.js';
import { MisfitError } from './misfit.js';
import { describeMisfit, readColumn } from './read-column.js';

/** A column to load. A pass-through column either has a fixed format already, or keeps its native type. */
export type Wanted =
  | (TypedRequest & { readonly format?: ValueFormat & Pick<ReadOptions, 'timezone'> })
  | { readonly column: string; readonly type?: undefined; readonly native: Sql };

/**
 * The SQL for reading one file: each column's value under an alias, and a condition that is true for an invalid cell.
 */
function plan(rows: RawRows, wanted: readonly Wanted[], options: ReadOptions, label: string) {
  const columns = wanted.map((request, index) => {
    const column = rows.header.require(request.column);
    const alias = sql`_hc_value_${index}`;
    if (!request.type) return { request, column, alias, value: sql`CAST(${column.value} AS ${request.native})` };
    const { value, blank, infallible } = readColumn(column, request, { ...options, ...request.format }, label);
    const fault = request.required ? sql`${alias} IS NULL` : sql`(${alias} IS NULL AND NOT (${blank}))`;
    return { request, column, alias, value, blank, fault: infallible && !request.required ? undefined : fault };
  });
  const aliases = list(
    columns.map(({ value, alias }) => sql`${value} AS ${alias}`),
    ',\n',
  );
  return { columns, head: columns.length === 0 ? sql`` : sql`WITH\n  ${aliases}\n` };
}

/** Selects a file's rows with their positions. An invalid cell fails the query; `findMisfit` then says where it is. */
export function selectRows(
  rows: RawRows,
  wanted: readonly Wanted[],
  options: ReadOptions,
  label: string,
  first: bigint,
): Sql {
  const { columns, head } = plan(rows, wanted, options, label);
  const asText = columns
    .filter(({ request }) => request.type && isVariableLength(itemType(request.type)))
    .map(({ column }) => column.within ?? column);
  const irregular = rows.irregular?.(
    columns.map(({ column }) => column.within ?? column),
    asText,
  );
  const faults = [...columns.flatMap(({ fault }) => fault ?? []), ...(irregular ? [irregular] : [])];
  const values = columns.map(({ request, alias }, index) => {
    return sql`${request.type && request.required ? sql`assumeNotNull(${alias})` : alias} AS _hc_${index}`;
  });
  const check = faults.length === 0 ? sql`` : sql` + throwIf(${list(faults, ' OR ')})`;
  const position = sql`toUInt64(${rows.position} + ${first}${check}) AS _hc_position`;
  return sql`${head}SELECT ${list([...values, position])}\nFROM ${rows.from}`;
}

/** A cell as an error shows it. For a field of a cell that is not JSON, that is the whole cell. */
function shownOf({ value, shown, malformed, within }: RawColumn): Sql {
  const text = shown ?? sql`ifNull(toString(${value}), '')`;
  return malformed && within ? sql`if(${malformed}, ${shownOf(within)}, ${text})` : text;
}

/** Finds the first invalid cell of a file, and returns an error that describes it. */
export async function findMisfit(
  engine: Engine,
  rows: RawRows,
  wanted: readonly Wanted[],
  options: ReadOptions,
  label: string,
): Promise<MisfitError | undefined> {
  const { columns, head } = plan(rows, wanted, options, label);
  const checked = columns.filter(({ fault }) => fault);
  if (checked.length === 0) return undefined;
  const each = (part: (one: (typeof checked)[number]) => Sql | undefined): Sql =>
    list(checked.map((one) => present(part(one), 'check')));
  const [found] = await engine.query(
    sql`${head}SELECT ${rows.position} AS _hc_position, indexOf([${each(({ fault }) => sql`toUInt8(${present(fault, 'check')})`)}], 1) AS _hc_fault,
  [${each(({ blank }) => blank)}][_hc_fault] AS _hc_blank,
  [${each(({ column }) => column.malformed ?? sql`0`)}][_hc_fault] AS _hc_malformed,
  [${each(({ column }) => shownOf(column))}][_hc_fault] AS _hc_text
FROM ${rows.from}
WHERE _hc_fault > 0
ORDER BY _hc_position
LIMIT 1`,
    rows.settings,
  );
  const { request, column } = (found && checked[asNumber(found._hc_fault) - 1]) ?? {};
  if (!found || !request?.type || !column) return undefined;
  const place = rows.place(asNumber(found._hc_position));
  if (found._hc_blank) {
    return new MisfitError(
      { place },
      column.name,
      `is empty, and every row needs ${request.key ? 'its key' : 'a value there'}. Fill it in, or remove the row.`,
    );
  }
  const text = asText(found._hc_text);
  if (found._hc_malformed && column.within) {
    const fault = `is not JSON, so it has no field for ${quote(column.name)}. Correct it, or name another column.`;
    return new MisfitError({ place, text }, column.within.name, fault);
  }
  return new MisfitError({ place, text }, column.name, describeMisfit(text, request.type, request.format ?? {}));
}
