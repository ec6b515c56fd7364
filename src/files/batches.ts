import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError, present } from '../shared/errors.js';
import { list, literal, Sql, sql } from '../sql/sql.js';
import { engineFiles } from './engine-file.js';
import { Header, POSITION_BITS } from './input.js';
import type { Part, RawRows } from './raw-rows.js';

// A statement costs tens of milliseconds, which is more than most files take to read. So files that need the same SQL
// are read as one batch: a scratch folder of links named 0, 1, 2, ..., which ClickHouse reads as a glob.

/** With more, a position in a batch would not be exact as a JavaScript number. */
const MAX_FILES = 4096;
const FILE_SPAN = 2 ** Number(POSITION_BITS);
/** A larger file is read alone, because a sample of a batch scans its files whole. */
const MAX_BATCHED_BYTES = 32 << 20;
const FILE_INDEX = sql`toUInt64(_file)`;

/** One file, as the quick or the careful read sees it. */
export interface Member {
  readonly part: Part;
  readonly rows: RawRows;
}

/** Files that one statement can read. */
export interface Batch<M extends Member = Member> {
  readonly members: readonly M[];
  readonly rows: RawRows;
}

/** Equal for files that need the same SQL, apart from the values of their constant columns. */
function shapeOf({ header, file, position, settings, semicolons }: RawRows): string {
  const columns = header.columns.map((column) =>
    column.constant === undefined ? column : { ...column, value: undefined, constant: true },
  );
  return JSON.stringify([file?.format, file?.structure, position, settings, semicolons, columns], (_, value) =>
    value instanceof Sql ? value.text : value instanceof Set ? [...value].sort() : value,
  );
}

/** An expression that gives each row of a batch the value that belongs to its file. */
function byFile(values: readonly Sql[]): Sql {
  return sql`[${list(values)}][${FILE_INDEX} + 1]`;
}

/** Reads files of one shape together. */
export function batchOf<M extends Member>(workspace: Workspace, members: readonly M[]): Batch<M> {
  const { part, rows: first } = present(members[0], 'file');
  if (members.length === 1) return { members, rows: first };
  const folder = workspace.scratchPath();
  mkdirSync(folder);
  for (const [index, { rows }] of members.entries()) {
    symlinkSync(present(rows.file, 'file').path, join(folder, String(index)));
  }
  const constants = (index: number): Sql[] =>
    members.map(({ rows }) => literal(present(rows.header.columns[index]?.constant, 'constant')));
  const columns = first.header.columns.map((column, index) =>
    column.constant === undefined ? column : { ...column, value: byFile(constants(index)), constant: undefined },
  );
  const { format, structure } = present(first.file, 'file');
  const rows: RawRows = {
    ...first,
    header: new Header(part.label, columns),
    from: engineFiles(join(folder, '*'), format, structure),
    file: undefined,
    position: sql`(${FILE_INDEX} * ${FILE_SPAN} + ${first.position})`,
    place: (position) => present(members[Math.floor(position / FILE_SPAN)], 'file').rows.place(position % FILE_SPAN),
    batch: {
      first,
      fileIndex: FILE_INDEX,
      size: members.length,
      small: members.reduce((sum, { part }) => sum + part.bytes, 0) <= MAX_BATCHED_BYTES,
    },
  };
  return { members, rows };
}

/** Groups files into as few batches as their shapes allow, in the order of each batch's first file. */
export function batchesOf<M extends Member>(workspace: Workspace, members: readonly M[]): Batch<M>[] {
  const groups: M[][] = [];
  const open = new Map<string, M[]>();
  for (const member of members) {
    const shape = member.rows.file && member.part.bytes <= MAX_BATCHED_BYTES ? shapeOf(member.rows) : undefined;
    const group = shape === undefined ? undefined : open.get(shape);
    if (group && group.length < MAX_FILES) {
      group.push(member);
      continue;
    }
    const begun = [member];
    groups.push(begun);
    if (shape !== undefined) open.set(shape, begun);
  }
  return groups.map((group) => batchOf(workspace, group));
}

/** The rows of a batch, with each file's positions counted from `firstOf` that file. */
export function numbered<M extends Member>({ members, rows }: Batch<M>, firstOf: (member: M) => bigint): RawRows {
  const firsts = members.map((member) => sql`${firstOf(member)}`);
  const first = rows.batch ? byFile(firsts) : present(firsts[0], 'file');
  return { ...rows, position: sql`${(rows.batch?.first ?? rows).position} + ${first}` };
}

/** Call this after reading a batch. A glob passes over a link whose file has gone, with no error. */
export function checkStillThere({ members }: Batch): void {
  const gone = members.find(({ rows }) => rows.file && !existsSync(rows.file.path));
  if (gone) throw new HindcastError(`${gone.part.label} was removed while it was being read. Run the command again.`);
}

/** Cuts a batch that failed into smaller ones, to find the files at fault in few statements. */
export function splitBatch<M extends Member>(workspace: Workspace, { members }: Batch<M>): Batch<M>[] {
  const size = Math.ceil(members.length / 8);
  return Array.from({ length: Math.ceil(members.length / size) }, (_, index) =>
    batchOf(workspace, members.slice(index * size, (index + 1) * size)),
  );
}
