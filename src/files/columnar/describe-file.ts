import { readFileSync, statSync } from 'node:fs';
import { type DescribedColumn, describe } from '../../engine/describe.js';
import type { Workspace } from '../../engine/workspace.js';
import { sql } from '../../sql/sql.js';
import { engineFile, READ_SETTINGS, unreadable } from '../engine-file.js';
import { EmptyFileError } from '../raw-rows.js';
import { type Footer, readFooter, rowsOf, schemaOf } from './parquet-footer.js';

/** An Arrow file with no rows holds only its schema. A larger one is not worth a statement to find that out. */
const MAX_EMPTY_ARROW_BYTES = 64 << 10;

/** The columns of each Parquet schema that an operation has met. ClickHouse's types follow from the schema alone. */
const knownSchemas = new WeakMap<Workspace, Map<string, DescribedColumn[]>>();

export interface DescribedFile {
  readonly columns: readonly DescribedColumn[];
  /** It has no rows. */
  readonly empty: boolean;
}

/** Undefined for a damaged file, which ClickHouse then reports. */
function footerOf(path: string): Footer | undefined {
  try {
    return readFooter(path);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

async function isArrowWithNoColumns(path: string): Promise<boolean> {
  const bytes = readFileSync(path);
  if (bytes.toString('latin1', bytes.length - 6) !== 'ARROW1') return false;
  try {
    return (await import('apache-arrow')).tableFromIPC(bytes).numCols === 0;
  } catch {
    return false;
  }
}

/** The columns of a Parquet or Arrow file, as ClickHouse types them. */
export async function describeFile(
  workspace: Workspace,
  path: string,
  label: string,
  format: string,
): Promise<DescribedFile> {
  const footer = format === 'Parquet' ? footerOf(path) : undefined;
  const smallArrow = format !== 'Parquet' && statSync(path).size <= MAX_EMPTY_ARROW_BYTES;
  if (footer?.root.children.length === 0 || (smallArrow && (await isArrowWithNoColumns(path)))) {
    throw new EmptyFileError(`${label} is empty: it has no columns.`);
  }
  const known = knownSchemas.get(workspace) ?? new Map<string, DescribedColumn[]>();
  knownSchemas.set(workspace, known);
  const schema = footer && schemaOf(footer);
  const local = await workspace.engine.local();
  const rows = () => sql`SELECT * FROM ${engineFile(workspace, path, format)}`;
  const describeAnew = (): Promise<DescribedColumn[]> =>
    describe(local, rows(), READ_SETTINGS).catch((error) => Promise.reject(unreadable(label, error)));
  const columns = (schema === undefined ? undefined : known.get(schema)) ?? (await describeAnew());
  if (schema) known.set(schema, columns);
  if (!smallArrow) return { columns, empty: footer !== undefined && rowsOf(footer) === 0 };
  // A file that cannot be read does not count as empty. Loading it reports the fault.
  const found = await local.query(sql`SELECT 1 FROM (${rows()}) LIMIT 1`, READ_SETTINGS).catch(() => undefined);
  return { columns, empty: found?.length === 0 };
}
