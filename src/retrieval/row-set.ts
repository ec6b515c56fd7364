import type { Writable } from 'node:stream';
import type { Settings } from '../engine/engine.js';
import { type Project, runOperation, Workspace } from '../engine/workspace.js';
import { checkWritable } from '../files/atomic-file.js';
import { formatOfPath, writeRowsToFile, writeRowsToStream } from '../files/output.js';
import type { OutputFormat, WriteOptions } from '../files/output-format.js';
import { isS3Url } from '../shared/s3-url.js';
import type { Column } from '../sql/relation.js';
import type { Sql } from '../sql/sql.js';
import { rowsToCaller } from '../values/for-caller.js';
import type { Row } from '../values/value.js';
import { typedOnly } from '../values/value-type.js';
import type { Summary } from './summary.js';

/** A computed result, held in staging tables until it is read. */
export interface Answer {
  /** Gives the rows in order, under the caller's names. */
  readonly select: Sql;
  /** The columns of `select`, and any that it leaves out. */
  readonly columns: readonly Column[];
  readonly settings?: Settings;
  readonly summary: Summary;
  /** Prints the summary and warnings. Call it after the rows are written. */
  report(): Promise<void>;
}

/** Rows that are yet to be computed. Each call or iteration runs the work again, and streams its result. */
export interface RowSet extends AsyncIterable<Row> {
  /** Writes a file, in the format of its extension. It appears whole or not at all. */
  toFile(path: string, options?: WriteOptions): Promise<Summary>;
  /** Writes to a stream, and leaves it open. */
  toStream(stream: Writable, format: OutputFormat, options?: WriteOptions): Promise<Summary>;
  /** Holds every row in memory. */
  toArray(): Promise<Row[]>;
}

export function rowSet(open: () => Promise<Project>, answer: (workspace: Workspace) => Promise<Answer>): RowSet {
  async function deliver(write: (workspace: Workspace, answer: Answer) => Promise<void>): Promise<Summary> {
    return runOperation(await open(), async (workspace) => {
      const result = await answer(workspace);
      workspace.reporter.progress('writing the result');
      await write(workspace, result);
      workspace.repeatable = false;
      await result.report();
      return result.summary;
    });
  }

  async function* rows(): AsyncGenerator<Row> {
    const workspace = new Workspace(await open());
    try {
      const { select, columns, settings, report } = await answer(workspace);
      const toCaller = rowsToCaller(typedOnly(columns));
      for await (const batch of workspace.engine.stream(select, settings)) yield* batch.map(toCaller);
      await report();
    } catch (error) {
      throw await workspace.suspects.blame(error);
    } finally {
      await workspace.dispose();
    }
  }

  return {
    [Symbol.asyncIterator]: rows,
    async toFile(path, options) {
      const format = formatOfPath(path);
      if (!isS3Url(path)) checkWritable(path);
      return deliver((workspace, { select, columns, settings }) =>
        writeRowsToFile(workspace, select, path, format, { ...options, columns, settings }),
      );
    },
    toStream: (stream, format, options) =>
      deliver((workspace, { select, columns, settings }) =>
        writeRowsToStream(workspace, select, stream, format, { ...options, columns, settings }),
      ),
    async toArray() {
      const all: Row[] = [];
      for await (const row of rows()) all.push(row);
      return all;
    },
  };
}
