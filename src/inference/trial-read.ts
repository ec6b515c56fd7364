import type { TypedRequest } from '../files/input.js';
import { isDataFault } from '../files/part-loader.js';
import { chooseFormats, gatherEvidence } from '../files/values/find-formats.js';
import { findMisfit, selectRows, type Wanted } from '../files/values/load-rows.js';
import { HindcastError, present } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { subquery } from '../sql/relation.js';
import { list, sql } from '../sql/sql.js';
import type { ReadOptions } from '../values/read-options.js';
import { asNumber } from '../values/value.js';
import { isText } from '../values/value-type.js';
import type { Examined, InferredColumn } from './column-types.js';

// Inferred definitions are tried on every row with the loader's own rules, so that a later load cannot refuse them.

export interface Formats {
  readonly wanted: readonly Wanted[];
  /** The order of dates and the decimal mark, where the values prove them. Later files may not. */
  readonly proven: Pick<ReadOptions, 'dateOrder' | 'decimal'>;
}

/** Chooses the columns' formats as a load does. Throws if a column's values could be read in two ways. */
export async function formatsOf(
  { engine, files, options }: Examined,
  requests: readonly TypedRequest[],
): Promise<Formats> {
  const evidence = await gatherEvidence(engine, files, requests, false);
  const seen = (columns: readonly { found: readonly (readonly [string, unknown])[] }[]): string[] =>
    columns.flatMap(({ found }) => found.map(([pattern]) => pattern));
  const [times, numbers] = [seen(evidence.times), seen(evidence.numbers.filter(({ marked }) => !marked))];
  const [dateOrder, other] = (['dmy', 'mdy'] as const).filter((order) => times.includes(order));
  const commas = numbers.includes('comma') && !numbers.includes('plain') && !numbers.includes('point');
  return {
    wanted: chooseFormats(evidence, requests, options, false),
    proven: { dateOrder: other ? undefined : dateOrder, decimal: commas ? 'comma' : undefined },
  };
}

/** The error that loading these columns would give, if any. */
export async function faultOf(
  { engine, files, options, label }: Examined,
  wanted: readonly Wanted[],
): Promise<Error | undefined> {
  try {
    for (const rows of files) {
      const misfit = await findMisfit(engine, rows, wanted, options, label);
      if (misfit) return misfit;
    }
    return undefined;
  } catch (error) {
    if (error instanceof HindcastError && (error.kind === 'input' || isDataFault(error))) return error;
    throw error;
  }
}

/** Keeps the columns that load. One that does not is read as text or, failing that, left out. */
export async function loadableColumns(examined: Examined, wanted: readonly Wanted[]): Promise<InferredColumn[]> {
  const allLoad = !(await faultOf(examined, wanted));
  const columns: InferredColumn[] = [];
  for (const one of wanted) {
    const [column, type] = [one.column, present(one.type, 'type')];
    const fault = allLoad ? undefined : await faultOf(examined, [one]);
    if (!fault) {
      columns.push({ column, type });
      continue;
    }
    const asText = !isText(type) && !(await faultOf(examined, [{ column, type: 'string' }]));
    examined.note(`${quote(column)} is ${asText ? 'read as text' : 'left out'}: ${fault.message}`);
    if (asText) columns.push({ column, type: 'string' });
  }
  return columns;
}

export interface Counts {
  readonly rows: number;
  /** For each column, the rows in which it is empty. */
  readonly empty: readonly number[];
  /** The rows that have a value in each column, and the same values as an earlier row. */
  readonly repeats: number;
}

/** Counts what would matter if these columns were the keys and the time. They must load. */
export async function countRows(
  { engine, files, options, label }: Examined,
  wanted: readonly Wanted[],
): Promise<Counts> {
  const columns = wanted.map((_, index) => sql`_hc_${index}`);
  const all = files.map((rows) => sql`SELECT * FROM ${subquery(selectRows(rows, wanted, options, label, 0n))}`);
  const whole = sql`NOT (${list([sql`false`, ...columns.map((column) => sql`${column} IS NULL`)], ' OR ')})`;
  const [row] = await engine.query(
    sql`SELECT count() AS _hc_rows, [${list([sql`0`, ...columns.map((column) => sql`countIf(${column} IS NULL)`)])}] AS _hc_empty,
  countIf(${whole}) - uniqExactIf(tuple(${list([sql`0`, ...columns])}), ${whole}) AS _hc_repeats
FROM ${subquery(list(all, '\nUNION ALL\n'))}`,
    Object.assign({}, ...files.map(({ settings }) => settings)),
  );
  const empty = Array.isArray(row?._hc_empty) ? row._hc_empty.slice(1).map(asNumber) : [];
  return { rows: asNumber(row?._hc_rows), empty, repeats: asNumber(row?._hc_repeats) };
}
