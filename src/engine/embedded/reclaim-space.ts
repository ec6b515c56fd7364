import { readdirSync, rmdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Session } from 'chdb';
import { DATABASE_PREFIX } from '../../compiler/site.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';

// ClickHouse merges parts, and deletes the ones that it has merged, in the background and minutes later. A command ends
// long before that, so the last user of an embedded store does it on the way out. What needs doing is read from the
// folder's listing, so that a command that leaves nothing behind runs no statement.

/** Each part takes about ten blocks of the disk, however few rows it has. */
const MAX_SMALL_PARTS = 8;
/** A table below this size is merged in a few milliseconds. */
const SMALL_TABLE_BYTES = 4e6;
/** Replaced rows are not worth looking for in fewer bytes than this. */
const NEGLIGIBLE_BYTES = 256e3;
/** A table is merged once this share of its rows are replaced ones, so the cost is in proportion to what was written. */
const MAX_REPLACED_SHARE = 1 / 4;

/** A part's folder is named PARTITION_FIRST_LAST_LEVEL, and then _MUTATION if it has been changed. */
const PART_NAME = /^([^_]+)_(\d+)_(\d+)_\d+(?:_\d+)?$/;

interface Part {
  readonly path: string;
  readonly partition: string;
  readonly first: number;
  readonly last: number;
}

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function partsIn(folder: string): Part[] {
  return entriesOf(folder).flatMap((name) => {
    const [, partition, first, last] = PART_NAME.exec(name) ?? [];
    return partition ? [{ path: join(folder, name), partition, first: Number(first), last: Number(last) }] : [];
  });
}

/** Whether any part holds the same inserts as another, which means that one has replaced the other. */
function hasOldParts(parts: readonly Part[]): boolean {
  const sorted = parts.toSorted((a, b) => a.partition.localeCompare(b.partition) || a.first - b.first);
  return sorted.some((part, index) => {
    const previous = sorted[index - 1];
    return previous?.partition === part.partition && part.first <= previous.last;
  });
}

function bytesOf({ path }: Part): number {
  return entriesOf(path).reduce((sum, name) => sum + statSync(join(path, name)).size, 0);
}

async function run(session: Session, statement: Sql): Promise<string> {
  return (await session.queryAsync(statement.text, { format: 'TabSeparated' })).text().trim();
}

/** A merged part is flushed to disk before it replaces others, so they need not be kept in case of a power cut. */
async function deleteOldParts(session: Session, table: Sql): Promise<void> {
  await run(session, sql`ALTER TABLE ${table} MODIFY SETTING old_parts_lifetime = 0`);
  // ClickHouse has no statement for this, but does it after it drops a partition, even one that does not exist.
  await run(session, sql`ALTER TABLE ${table} DROP PARTITION ID 'none'`);
}

/** False for the copy of a source, which may be large, and whose loader removes replaced rows itself. */
async function holdsManyReplacedRows(session: Session, database: string, name: string): Promise<boolean> {
  const rewritten = await run(
    session,
    sql`SELECT 1 FROM system.tables WHERE database = ${literal(database)} AND name = ${literal(name)}
  AND engine = 'ReplacingMergeTree' AND (NOT startsWith(name, 'offline_') OR position(create_table_query, '_hc_writes'))`,
  );
  if (rewritten === '') return false;
  const table = identifier(database, name);
  const live = await run(session, sql`SELECT (SELECT count() FROM ${table} FINAL) / (SELECT count() FROM ${table})`);
  return 1 - Number(live) >= MAX_REPLACED_SHARE;
}

async function reclaimTable(
  session: Session,
  folder: string,
  database: string,
  name: string,
  since: number,
): Promise<void> {
  const table = identifier(database, name);
  const written = statSync(folder).mtimeMs >= since;
  if (hasOldParts(partsIn(folder))) await deleteOldParts(session, table);
  const parts = written ? partsIn(folder) : [];
  if (parts.length < 2) return;
  const sizes = parts.map(bytesOf);
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  const beyondLargest = bytes - Math.max(...sizes);
  const partitions = new Set(parts.map(({ partition }) => partition)).size;
  if (bytes < SMALL_TABLE_BYTES && parts.length > MAX_SMALL_PARTS * partitions) {
    await run(session, sql`OPTIMIZE TABLE ${table} FINAL`);
  } else if (
    beyondLargest > Math.max(NEGLIGIBLE_BYTES, bytes * MAX_REPLACED_SHARE) &&
    (await holdsManyReplacedRows(session, database, name))
  ) {
    await run(session, sql`OPTIMIZE TABLE ${table} FINAL`);
  }
  if (hasOldParts(partsIn(folder))) await deleteOldParts(session, table);
}

/**
 * Deletes the old parts of every project's tables, and merges those that were written to after `since`, in
 * milliseconds, where that frees enough. It never throws: what fails, as on a full disk, is left for a later command.
 */
export async function reclaimSpace(session: Session, store: string, since: number): Promise<void> {
  for (const database of entriesOf(join(store, 'data')).filter((name) => name.startsWith(DATABASE_PREFIX))) {
    for (const name of entriesOf(join(store, 'data', database))) {
      // A folder's name is that of its database or table, with percent escapes.
      const folder = join(store, 'data', database, name);
      await reclaimTable(session, folder, decodeURIComponent(database), decodeURIComponent(name), since).catch(
        () => {},
      );
    }
  }
}

/**
 * ClickHouse keeps a table under one of 4,096 folders, which it leaves behind when the table is dropped. Call this only
 * after ClickHouse has stopped, while no other process can open the store.
 */
export function removeEmptyFolders(store: string): void {
  for (const name of entriesOf(join(store, 'store'))) {
    try {
      rmdirSync(join(store, 'store', name));
    } catch {
      // It is not empty.
    }
  }
}
