import { statSync } from 'node:fs';
import type { DescribedColumn } from '../../engine/describe.js';
import type { Workspace } from '../../engine/workspace.js';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { DAY_COUNT } from '../../values/parsing/convert.js';
import { DAY_MICROS, roundToMicros, textOfDays, timestampOfMicros } from '../../values/parsing/local-time.js';
import type { ReadOptions } from '../../values/read-options.js';
import { baseType, nullableType, reportedType } from '../../values/sql-types.js';
import { READ_SETTINGS, ROW_NUMBER, wholeFile } from '../engine-file.js';
import { Header } from '../input.js';
import { checkColumnCount } from '../limits.js';
import type { Part, RawColumn, RawRows } from '../raw-rows.js';
import { type DescribedFile, describeFile } from './describe-file.js';
import type { FileFacts } from './file-facts.js';
import { indexColumn } from './pandas-index.js';
import { parquetFacts } from './parquet-schema.js';
import { refineColumn } from './refine-column.js';

/** An unnamed index from pandas, or a column of Hindcast's own. */
const HIDDEN = /^(__index_level_\d+__|_hc_presence_\d+)$/;

const JULIAN_DAY_OF_1970 = 2_440_588;

/** 0001-01-01 and 9999-12-31, in days since 1970. */
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896];

const trueName = ({ name }: DescribedColumn, facts: FileFacts): string => facts.trueNames?.get(name) ?? name;

const isDate = ({ type }: DescribedColumn): boolean => baseType(type) === 'Date32';

/**
 * The type to read a column as. ClickHouse rejects a date or INT96 time as far off as 9999-12-31, a common open end, so
 * those are read as raw integers and bytes.
 */
function storedType(column: DescribedColumn, facts: FileFacts): Sql {
  if (facts.int96s?.includes(trueName(column, facts))) return sql`Nullable(FixedString(12))`;
  return isDate(column) ? sql`Nullable(Int32)` : reportedType(column.type);
}

/** Decodes an INT96 timestamp: eight bytes of nanoseconds into the day, then four of the Julian day. */
function int96Column(name: string, bytes: Sql): RawColumn {
  const days = sql`(toInt64(reinterpretAsInt32(substring(${bytes}, 9, 4))) - ${JULIAN_DAY_OF_1970})`;
  const time = (rounding: 'up' | 'down'): Sql =>
    timestampOfMicros(
      sql`${days} * ${DAY_MICROS} + ${roundToMicros(sql`reinterpretAsInt64(${bytes})`, 1000, rounding)}`,
    );
  return { name, value: time('down'), roundedUp: time('up'), type: nullableType('timestamp').text };
}

function rawColumn(column: DescribedColumn, facts: FileFacts, zoned: boolean): RawColumn {
  const { type } = column;
  const name = trueName(column, facts);
  const value = identifier('_hc_file', column.name);
  if (facts.int96s?.includes(name)) return int96Column(name, value);
  if (facts.empties?.includes(name)) return { name, value: sql`materialize(NULL)`, type: 'Nullable(Nothing)' };
  if (!isDate(column)) return { ...refineColumn({ value, type }, [name], facts, zoned), name };
  // DuckDB stores the dates infinity and -infinity as the extremes of an integer, which would wrap in microseconds.
  const days = sql`multiIf(${value} > ${LAST_DAY}, ${LAST_DAY}, ${value} < ${FIRST_DAY}, ${FIRST_DAY}, ${value})`;
  return { name, value: days, type: `Nullable(${DAY_COUNT})`, shown: sql`ifNull(${textOfDays(days)}, '')` };
}

export async function openColumnar(
  workspace: Workspace,
  path: string,
  label: string,
  format: 'Parquet' | 'Arrow' | 'ArrowStream',
  { timezone = 'UTC' }: ReadOptions,
): Promise<Part> {
  // A copy of an Arrow stream is an Arrow file.
  const formatOf = (file: string): string => (file !== path && format === 'ArrowStream' ? 'Arrow' : format);
  let described: DescribedFile;
  try {
    described = await describeFile(workspace, path, label, format);
  } catch (error) {
    if (format === 'Parquet' || !messageOf(error).includes('`null` type')) throw error;
    const copy = await (await import('./arrow-null-type.js')).copyWithoutNullType(workspace, path);
    if (!copy) throw error;
    return openColumnar(workspace, copy, label, 'Arrow', { timezone });
  }
  const { columns: own, empty } = described;
  checkColumnCount(own.length, label);
  // ClickHouse has no `_row_number` for Arrow, and a file's own column of that name hides it. In those cases the rows
  // are numbered as they are read, in order and by one thread.
  const counted = format === 'Parquet' && !own.some(({ name }) => name === '_row_number');
  const position = counted ? ROW_NUMBER : sql`_hc_number`;
  let facts: FileFacts;
  try {
    facts =
      format === 'Parquet'
        ? await parquetFacts(workspace, path)
        : await (await import('./arrow-schema.js')).arrowFacts(workspace, path, position);
  } catch (error) {
    throw systemCodeOf(error)?.match(/^E[A-Z]+$/)
      ? error
      : new HindcastError(`${label} cannot be read: ${messageOf(error)}.`);
  }
  const all =
    facts.path === path ? own : (await describeFile(workspace, facts.path, label, formatOf(facts.path))).columns;
  const structure = all.map((column) => sql`${identifier(column.name)} ${storedType(column, facts)}`);
  const columns = all.filter(({ name }) => !HIDDEN.test(name)).map((one) => rawColumn(one, facts, timezone !== 'UTC'));
  const { index } = facts;
  if (index && !columns.some(({ name }) => name === index.name)) columns.push(indexColumn(index, position));
  const { from, file } = wholeFile(workspace, facts.path, formatOf(facts.path), list(structure));
  const rows: RawRows = {
    header: new Header(label, columns),
    from: counted ? from : sql`(SELECT *, rowNumberInAllBlocks() AS _hc_number FROM ${from}) AS _hc_file`,
    // A batch tells its files apart by ClickHouse's `_file`, which a file's own column of that name would hide.
    file: counted && !own.some(({ name }) => name === '_file') ? file : undefined,
    position,
    settings: counted ? READ_SETTINGS : { ...READ_SETTINGS, max_threads: 1, input_format_parquet_preserve_order: 1 },
    place: (row) => `${label}:${row + 1}`,
  };
  return { label, bytes: statSync(path).size, empty, quick: rows, careful: async () => rows };
}
