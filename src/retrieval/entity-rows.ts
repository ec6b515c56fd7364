import { entityOrder } from '../compiler/lookups/key-range.js';
import { createWorkTable } from '../compiler/tables/work-table.js';
import { outputName } from '../definitions/feature-selection.js';
import { type CallerColumn, callerColumns, type TimesRead } from '../definitions/service-columns.js';
import type { Settings } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { type ColumnRequest, type Input, suggestColumn } from '../files/input.js';
import { HindcastError, present } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { type Column, RESERVED_PREFIX, ROW, storedName } from '../sql/relation.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import { nullableType } from '../values/sql-types.js';
import type { Typed } from '../values/value-type.js';
import type { Selected } from './select.js';

/** Inputs up to this size on disk are staged in memory. */
const SMALL_INPUT_BYTES = 8 << 20;
/** Larger inputs than this are worth sorting for a join, which then searches its rows in order. */
const UNSORTED_INPUT_BYTES = 1 << 20;
/** Inputs up to this size on disk are staged without compression. */
const RAW_INPUT_BYTES = 512 << 20;
const SORTING_THREADS = 2;
/** With nothing to join, an input up to this size on disk is staged in `SMALL_BLOCKS`. */
const SMALL_BLOCKS_INPUT_BYTES = 256 << 20;
/**
 * The parts of whole blocks are larger than this, and are read too few times to be worth merging. Merges are not stopped
 * altogether: many small files would make too many parts, and the deletion that undoes a failed read would never run.
 */
const MAX_MERGED_BYTES = 16e6;
/** Rows that need no sorting cost most in touching fresh memory, so few are held at a time. */
const SMALL_BLOCKS: Settings = {
  storage_file_read_method: 'pread',
  input_format_parquet_memory_high_watermark: 32e6,
  min_insert_block_size_bytes: 32e6,
  max_insert_threads: 2,
};

/** The caller's rows in a staging table: `ROW`, and each column that is read under its `storedName`. */
export interface EntityRows {
  readonly table: Sql;
  /** Every column of the caller's, in their order. */
  readonly columns: readonly Column[];
  /** The key columns that the table is sorted by, if any. */
  readonly sortedBy?: readonly Typed[];
}

/** The columns that a selection reads from the caller. */
export function columnsRead({ service, model }: Selected, times: TimesRead): CallerColumn[] {
  return callerColumns(service, model.views, { times }, (message) => {
    throw new HindcastError(message);
  });
}

/** The columns that a selection's lookups add. */
export function featureColumns({ service, fullFeatureNames }: Selected): (Column & { readonly role: string })[] {
  return service.lookups.flatMap((lookup) =>
    lookup.outputs.map((output) => ({
      name: outputName(lookup, output, fullFeatureNames),
      stored: storedName(output.name),
      type: output.type,
      role: `${lookup.from}:${output.feature}`,
    })),
  );
}

/** Throws if two outputs have the same name. Returns the SQL names of the added columns. */
function checkOutputNames(selected: Selected, given: readonly string[], label: string): Set<string> {
  const own = (name: string, role: string): Column & { role: string } => ({ name, stored: storedName(name), role });
  const added = [
    ...featureColumns(selected),
    ...selected.service.derived.map(({ name }) => own(name, 'a derived feature')),
    ...(selected.pipeline?.outputs ?? []).map((name) => own(name, 'a stage output')),
  ];
  const roles = new Map(given.map((name) => [name, `a column of ${label}`]));
  for (const { name, role } of added) {
    const first = roles.get(name);
    if (first !== undefined) {
      const hint = selected.fullFeatureNames ? 'Rename one.' : 'Rename one, or pass --full-feature-names.';
      throw new HindcastError(`two outputs are named ${quote(name)}: ${first}, and ${role}. ${hint}`);
    }
    roles.set(name, role);
  }
  return new Set(added.map(({ stored }) => stored));
}

export function findRead(
  input: Pick<Input, 'label' | 'columns' | 'find'>,
  { name, role, use }: Pick<CallerColumn, 'name' | 'role'> & Partial<CallerColumn>,
  service: string,
): string {
  const header = input.find(name);
  if (header !== undefined) return header;
  const option = service === '' ? '--timestamp-column' : '"timestamp_lookup_key"';
  const hint = use === 'time' ? ` ${option} names another.` : '';
  throw new HindcastError(
    `${input.label} has no column ${quote(name)}, which is ${role}. ${suggestColumn(name, input.columns)}${hint}`,
  );
}

/**
 * Stages the caller's rows. The columns in `read` get their declared names and types, and the rest pass through. A
 * label or excluded column whose header matches only loosely (by case or spaces) gets its declared name too.
 */
export async function stageEntityRows(
  workspace: Workspace,
  input: Input,
  selected: Selected,
  read: readonly CallerColumn[],
  sortBy: readonly Typed[] = [],
): Promise<EntityRows> {
  const { service } = selected;
  const typed = read.map((column) => ({ ...column, header: findRead(input, column, service.name) }));
  const declared = [
    ...read.map(({ name }) => name),
    ...(service.label === undefined ? [] : [service.label]),
    ...service.exclude,
  ];
  const added = new Set(featureColumns(selected).map(({ name }) => name));
  const nameOf = (header: string): string =>
    declared.find((name) => name === header) ??
    declared.find((name) => input.find(name) === header && !added.has(name)) ??
    header;
  // An empty list of rows names no columns.
  const headers = input.columns.length > 0 ? input.columns : typed.map(({ header }) => header);
  const taken = checkOutputNames(selected, headers.map(nameOf), input.label);
  const columns = headers.map((header, index) => {
    const name = nameOf(header);
    return {
      header,
      name,
      stored: taken.has(storedName(name)) ? `${RESERVED_PREFIX}given_${index}` : storedName(name),
    };
  });
  const passed = columns.filter(({ name }) => !read.some((column) => column.name === name));
  workspace.reporter.progress(`reading ${input.label}`);
  const passedTypes = await input.passThroughTypes(passed.map(({ header }) => header));
  const definitions = [
    ...typed.map(({ name, type }) => ({ name: identifier(storedName(name)), type: nullableType(type) })),
    ...passed.map(({ stored }, index) => ({ name: identifier(stored), type: present(passedTypes[index], 'type') })),
    { name: ROW, type: sql`UInt64` },
  ];
  const requests: ColumnRequest[] = [
    ...typed.map(({ header, type, use }) => ({ column: header, type, key: use === 'key', rounding: 'down' as const })),
    ...passed.map(({ header }) => ({ column: header })),
  ];
  const table = workspace.stagingName('entities');
  const memoryBytes = sortBy.length > 0 ? UNSORTED_INPUT_BYTES : SMALL_INPUT_BYTES;
  const inMemory = workspace.engine.kind === 'embedded' && input.bytes <= memoryBytes;
  const raw = workspace.engine.kind === 'embedded' && input.bytes <= RAW_INPUT_BYTES;
  // With nothing to join, this table is the result, which is read in order.
  const orderBy = service.lookups.length === 0 ? [ROW] : entityOrder(sortBy);
  const unlimited = raw && workspace.memoryLimit === undefined;
  const smallBlocks = unlimited && !inMemory && service.lookups.length === 0 && input.bytes <= SMALL_BLOCKS_INPUT_BYTES;
  const maxMergedBytes = smallBlocks ? MAX_MERGED_BYTES : undefined;
  await workspace.engine.execute(
    createWorkTable(table, { columns: definitions, orderBy: inMemory ? undefined : orderBy, maxMergedBytes, raw }),
  );
  // Sorting is most of the work, and each insert thread sorts blocks of its own. That also takes memory for each.
  const sorting = unlimited && service.lookups.length > 0 ? { max_insert_threads: SORTING_THREADS } : undefined;
  await input.load(table, requests, { settings: smallBlocks ? SMALL_BLOCKS : sorting });
  const staged = columns.map(({ header, name, stored }) => ({
    name,
    stored,
    type: read.find((column) => column.name === name)?.type ?? input.valueTypeOf?.(header),
  }));
  return { table, columns: staged, sortedBy: inMemory ? [] : sortBy };
}
