import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { onTestFinished } from 'vitest';
import { openProject } from '../../src/engine/open-project.js';
import { createDatabase } from '../../src/engine/tables.js';
import { type Workspace, withWorkspace } from '../../src/engine/workspace.js';
import type { ColumnRequest } from '../../src/files/input.js';
import { type InputSource, openInput } from '../../src/files/open-input.js';
import { sql } from '../../src/sql/sql.js';
import type { ReadOptions } from '../../src/values/read-options.js';
import { nullableType } from '../../src/values/sql-types.js';
import type { ValueType } from '../../src/values/value-type.js';
import { type Files, makeRepo, put } from '../support/repo.js';

/** A type, a whole request, or `pass` for a column that passes through. */
export type Columns = Record<string, ValueType | 'pass' | object>;

/** Reads inputs into a staging table, as every command does, and gives back the rows. */
export async function openReader() {
  const dir = makeRepo({});
  const warnings: string[] = [];
  const reporter = { info() {}, warn: (text: string) => void warnings.push(text), progress() {} };
  const project = await openProject({ dir, reporter, onClose: (release) => onTestFinished(release) });
  onTestFinished(() => project.engine.close());
  await createDatabase(project);

  /** With no columns given, all pass through. */
  const read = (source: InputSource, columns?: Columns, options: ReadOptions = {}) =>
    withWorkspace(project, async (workspace: Workspace) => {
      const named = typeof source === 'string';
      const input = await openInput(workspace, named ? join(dir, source) : source, options, named ? source : undefined);
      const wanted = Object.entries(columns ?? Object.fromEntries(input.columns.map((name) => [name, 'pass'])));
      const requests = wanted.map(([column, how]) =>
        how === 'pass' ? { column } : typeof how === 'string' ? { column, type: how } : { column, ...how },
      ) as ColumnRequest[];
      const passed = await input.passThroughTypes(requests.filter(({ type }) => !type).map(({ column }) => column));
      const types = requests.map(({ type }) => (type ? nullableType(type) : passed.shift()!));
      const specs = [
        ...types.map((type, index) => ({ name: sql`c${index}`, type })),
        { name: sql`at`, type: sql`UInt64` },
      ];
      const table = await workspace.stageEmpty('read', specs);
      await input.load(table, requests);
      const rows = await workspace.engine.query(sql`SELECT * FROM ${table} ORDER BY at`);
      return rows.map((row) => Object.fromEntries(wanted.map(([name], index) => [name, row[`c${index}`]]))) as any[];
    });

  const file = (content: string | Buffer, columns?: Columns, options?: ReadOptions, name = 'f.csv') => {
    put(dir, { [name]: content });
    return read(name, columns, options);
  };

  /** The values of one column `v`, from cells in a CSV. */
  const column = async (cells: readonly string[], type: Columns[string], options?: ReadOptions, delimiter = ',') => {
    const rows = cells.map((cell) => `x${delimiter}"${cell.replaceAll('"', '""')}"\n`);
    return (await file(`id${delimiter}v\n${rows.join('')}`, { id: 'string', v: type }, options)).map(({ v }) => v);
  };

  return {
    dir,
    project,
    warnings,
    read,
    file,
    column,
    put: (files: Files) => put(dir, files),
    path: (name: string) => join(dir, name),
  };
}

/** Runs SQL in DuckDB, a second reader and writer of the same formats. */
export async function duck(statement: string) {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(statement)).getRowObjectsJS() as any[];
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/**
 * Runs every case, so that one run shows all the failures. A case that throws gives its error message as its result.
 */
export async function outcomes<T>(cases: Record<string, T>, run: (one: T, name: string) => Promise<unknown>) {
  const found: Record<string, unknown> = {};
  for (const [name, one] of Object.entries(cases)) found[name] = await run(one, name).catch((error) => error.message);
  return found;
}

export const mapValues = <T, U>(cases: Record<string, T>, map: (one: T) => U) =>
  Object.fromEntries(Object.entries(cases).map(([name, one]) => [name, map(one)]));
