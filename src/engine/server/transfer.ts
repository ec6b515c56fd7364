import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { systemCodeOf } from '../../shared/errors.js';
import { subquery } from '../../sql/relation.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { reportedType } from '../../values/sql-types.js';
import type { DescribedColumn } from '../describe.js';
import type { Engine, Settings } from '../engine.js';
import { diskFullError } from '../engine-error.js';
import { makeScratchFolder, removeFolder } from '../staging/scratch-folder.js';

// Rows cross between a server and the local engine in ClickHouse's own binary format, which holds every type exactly.
// They rest in a scratch file on the way, so memory stays small, neither side times out waiting for the other, and
// nothing is used before all of it has arrived.

export const TRANSFER_FORMAT = 'Native';

async function withTransferFile<T>(
  columns: readonly DescribedColumn[],
  work: (path: string, file: Sql) => Promise<T>,
): Promise<T> {
  const folder = makeScratchFolder();
  const path = join(folder, 'rows');
  const structure = list(columns.map(({ name, type }) => sql`${identifier(name)} ${reportedType(type)}`));
  try {
    return await work(path, sql`file(${list([path, TRANSFER_FORMAT, structure.text].map(literal))})`);
  } finally {
    removeFolder(folder);
  }
}

/**
 * Calls `send` with the rows of a local query, converted by position to `columns`. If there are no rows, `send` is not
 * called.
 */
export function sendRows(
  local: Engine,
  localSelect: Sql,
  columns: readonly DescribedColumn[],
  settings: Settings | undefined,
  send: (rows: Readable) => Promise<void>,
): Promise<void> {
  return withTransferFile(columns, async (path, file) => {
    await local.execute(sql`INSERT INTO FUNCTION ${file}\n${localSelect}`, settings);
    if (!statSync(path, { throwIfNoEntry: false })?.size) return;
    const rows = createReadStream(path, { highWaterMark: 1 << 20 });
    await send(rows).finally(() => rows.destroy());
  });
}

/** Saves rows from a server to a scratch file, and calls `use` with a local query that reads them. */
export function receiveRows<T>(
  rows: AsyncIterable<Buffer>,
  columns: readonly DescribedColumn[],
  use: (localSelect: Sql) => Promise<T>,
): Promise<T> {
  return withTransferFile(columns, async (path, file) => {
    await pipeline(rows, createWriteStream(path)).catch((error: unknown) => {
      throw systemCodeOf(error) === 'ENOSPC' ? diskFullError(`the disk that holds ${path}`) : error;
    });
    // One stream of blocks keeps the rows in order.
    return use(
      sql`SELECT * FROM ${subquery(sql`SELECT * FROM ${file} SETTINGS parallelize_output_from_storages = 0`)}`,
    );
  });
}
