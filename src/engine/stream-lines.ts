import { isUtf8 } from 'node:buffer';
import { open, rm } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { literal, type Sql, sql } from '../sql/sql.js';
import { asText } from '../values/value.js';
import type { Settings } from './engine.js';
import type { Workspace } from './workspace.js';

export const NEWLINE = 0x0a;
const READ_BYTES = 1 << 20;
const POLL_MS = 2;

/** Has the embedded engine write the lines to a scratch file, and reads that file while it grows. */
async function* throughFile(workspace: Workspace, select: Sql, settings?: Settings): AsyncIterable<Buffer> {
  const path = workspace.scratchPath();
  const file = await open(path, 'w+');
  let ended = false;
  const writing = workspace.engine.execute(
    sql`${select}\nINTO OUTFILE ${literal(path)} APPEND FORMAT TabSeparatedRaw`,
    // Copying lines is too little work to share among threads.
    { ...settings, output_format_parallel_formatting: 0 },
  );
  const settled = Promise.allSettled([writing]).then(() => {
    ended = true;
  });
  try {
    let [position, size] = [0, READ_BYTES];
    while (true) {
      const complete = ended;
      if (complete) await writing;
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(size), 0, size, position);
      const end = buffer.subarray(0, bytesRead).lastIndexOf(NEWLINE) + 1;
      position += end;
      if (end > 0) yield buffer.subarray(0, end);
      else if (bytesRead === size) size *= 2;
      else if (complete) return;
      else await setTimeout(POLL_MS);
    }
  } finally {
    await settled;
    await file.close();
    await rm(path, { force: true });
  }
}

/**
 * Streams a query of one text column, whose values hold no line break. Each buffer is whole lines of UTF-8, each with
 * its line break. With embedded ClickHouse, JavaScript does no work for each row.
 */
export async function* streamLines(workspace: Workspace, select: Sql, settings?: Settings): AsyncIterable<Buffer> {
  if (workspace.engine.kind === 'embedded') {
    for await (const lines of throughFile(workspace, select, settings)) {
      yield isUtf8(lines) ? lines : Buffer.from(lines.toString());
    }
    return;
  }
  for await (const rows of workspace.engine.stream(select, settings)) {
    yield Buffer.from(rows.map((row) => `${asText(Object.values(row)[0])}\n`).join(''));
  }
}
