import { Header } from '../../files/input.js';
import type { PartFile } from '../../files/open-parts.js';
import type { Kind, Part, RawColumn, RawRows } from '../../files/raw-rows.js';
import { present } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { allOf, literal, type Sql, sql } from '../../sql/sql.js';
import type { NestedValue } from '../../values/parsing/nested-value.js';
import { underCurrentNames } from './current-names.js';
import type { DataFile, LakeColumn } from './lake-format.js';
import type { LakeStorage } from './lake-storage.js';
import { fetchAll } from './metadata-files.js';

/** A column with one value in every row. It is read as a cell of a JSON file is, so its numbers have a decimal point. */
function constantColumn({ name, content }: Pick<LakeColumn, 'name' | 'content'>, text: string | null): RawColumn {
  if (text === null) return { name, value: sql`materialize(NULL)`, type: 'Nullable(Nothing)' };
  const kinds = new Set<Kind>([content === 'number' ? 'number' : 'string']);
  return { name, value: sql`materialize(${literal(text)})`, constant: text, type: 'String', kinds };
}

/** Some writers mark instants as times with no zone. The table's schema decides, in nested fields too. */
function withInstants<T extends NestedValue>(stored: T, column: LakeColumn): T {
  const { refine } = stored;
  const refineInner = (inner: NestedValue, name?: string): NestedValue => {
    const field = name === undefined ? column : column.fields?.find((one) => one.name === name);
    const refined = refine?.(inner, name) ?? inner;
    return field ? withInstants(refined, field) : refined;
  };
  return { ...stored, ...(column.content === 'instant' && { wallClock: false }), refine: refine && refineInner };
}

/** The table's columns, as one data file holds them. One that was added after the file was written is null in it. */
function tableHeader(storage: LakeStorage, file: DataFile, columns: readonly LakeColumn[], own: Header): Header {
  const read = columns.flatMap((column): RawColumn | [] => {
    if (column.refusal) return [];
    const stored = own.columns.find(({ name }) => name === column.name);
    const constant = file.constants.get(column.name);
    if (constant && !constant.isDefault) return constantColumn(column, constant.text);
    if (stored) return withInstants(stored, column);
    if (!file.needed?.includes(column.name)) return constantColumn(column, constant?.text ?? null);
    throw storage.refusal(
      `keeps ${quote(column.name)} only as a partition value for ${file.name}, which Hindcast does not read. Rewrite the table's data files.`,
    );
  });
  return new Header(storage.label, read);
}

/** A field that was added to a struct after the file was written is null in it. */
function withAddedFields(storage: LakeStorage, header: Header, paths: readonly string[]): Header {
  const added = paths.filter((path) => !header.has(path)).map((name) => constantColumn({ name }, null));
  return new Header(storage.label, [...header.columns, ...added]);
}

function withoutRows(rows: RawRows, deleted: readonly Sql[]): RawRows {
  if (deleted.length === 0) return rows;
  const isLive = allOf(deleted.map((positions) => sql`_hc_live NOT IN (${positions})`));
  const from = sql`(SELECT *, ${rows.position} AS _hc_live FROM ${rows.from} WHERE ${isLive}) AS _hc_file`;
  return { ...rows, from, file: undefined, position: sql`_hc_live` };
}

/**
 * Fetches data files. Once opened, each has the table's current columns, the struct fields in `paths`, and none of its
 * deleted rows.
 */
export async function fetchDataFiles(
  storage: LakeStorage,
  columns: readonly LakeColumn[],
  files: readonly DataFile[],
  paths: readonly string[] = [],
): Promise<PartFile[]> {
  await fetchAll(
    storage,
    files.map(({ name }) => name),
  );
  const fetched: PartFile[] = [];
  for (const file of files) {
    const deleted = await file.deletedRows();
    const adapt = (part: Part): Part => {
      const own = present(part.quick, 'rows of a Parquet file');
      const header = withAddedFields(storage, tableHeader(storage, file, columns, own.header), paths);
      const rows = withoutRows({ ...own, header }, deleted);
      return { ...part, quick: rows, careful: async () => rows };
    };
    // The files are one table, as those of a folder are, but their folders' names add no columns.
    fetched.push({ path: await underCurrentNames(storage, file.name, columns), label: file.name, below: '', adapt });
  }
  return fetched;
}
