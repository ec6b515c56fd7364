import { createHash } from 'node:crypto';
import { connectionKindsOf, connectionSettings } from '../../definitions/connections.js';
import { isDatabase } from '../../definitions/sources/database.js';
import type { Project, Workspace } from '../../engine/workspace.js';
import { Header } from '../../files/input.js';
import type { Kind, Part } from '../../files/raw-rows.js';
import { Spool } from '../../files/text/spool.js';
import { quote } from '../../shared/wording.js';
import { sql } from '../../sql/sql.js';
import { isBinary, isNumeric, isScalar, itemType } from '../../values/value-type.js';
import { parseAddress } from './database-address.js';
import { type Database, DatabaseSession } from './database-session.js';
import type { DatabaseColumn } from './dialect.js';
import { type Relation, relationSql } from './relation.js';

/** Each is imported on first use, with its driver. */
const DIALECTS = {
  postgres: async () => (await import('./postgres.js')).postgres,
  mysql: async () => (await import('./mysql.js')).mysql,
};

/** The rows of a table or a query at one moment, saved in a scratch file. */
export interface Snapshot {
  /** The columns that were read. */
  readonly columns: readonly DatabaseColumn[];
  /** Empty for a query, a view, and a table that has none. */
  readonly primaryKey: readonly string[];
  /** The rows, to be loaded as those of a file are. */
  readonly part: Part;
  /** A hash of the rows, in order. */
  readonly fingerprint: string;
}

export interface ReadRequest {
  /** How messages name a query. Default: "the query". */
  readonly queryLabel?: string;
  /** The columns to read, named as in a definition. Default: all. */
  readonly columns?: readonly string[];
  /** The zone in which times that have none will be read. Default: UTC. */
  readonly timezone?: string;
}

async function databaseOf(
  { config, dir }: Project,
  connection: string,
  relation: Relation,
  { queryLabel = 'the query', timezone = 'UTC' }: ReadRequest,
): Promise<Database> {
  const subject = 'table' in relation ? relation.table : queryLabel;
  const found = connectionKindsOf(config).get(connection);
  // For a connection that is unknown or of another kind, `connectionSettings` throws.
  const kind = isDatabase(found) ? found : 'postgres';
  const url = connectionSettings(config, connection, kind);
  const [named, dialect] = [`the connection ${quote(connection)}`, await DIALECTS[kind]()];
  return { label: `${subject} on ${named}`, dialect, timezone, address: parseAddress(named, url, dialect, dir) };
}

/** The columns that these names refer to, or are fields of, by the rules for the header of a file. */
function chooseColumns(label: string, all: readonly DatabaseColumn[], names: readonly string[]): DatabaseColumn[] {
  const header = new Header(
    label,
    all.map(({ name }) => ({ name, value: sql`''`, type: 'String' })),
  );
  const used = new Set(names.map((name) => header.require(name)).map((column) => (column.within ?? column).name));
  return all.filter(({ name }) => used.has(name));
}

/** What the loader must know of a column's text: that a point is its decimal mark, or that it spells binary data. */
function kindOf({ type }: DatabaseColumn): Kind | undefined {
  if (isBinary(itemType(type))) return isScalar(type) ? 'binary' : 'list of binary';
  return isNumeric(type) ? 'number' : undefined;
}

async function takeSnapshot(
  workspace: Workspace,
  session: DatabaseSession,
  relation: Relation,
  request: ReadRequest,
): Promise<Snapshot> {
  const { dialect, label } = session.database;
  workspace.reporter.progress(`reading ${label}`);
  const from = relationSql(relation, dialect);
  const all = await session.describe(`SELECT * FROM ${from} LIMIT 0`);
  const columns = request.columns ? chooseColumns(label, all, request.columns) : all;
  const primaryKey = 'table' in relation ? await session.primaryKey(from) : [];
  // The order decides ties. Without it, an update or a new index could change which row wins. The table's name keeps a
  // key from being taken for the converted column of the same name.
  const order = primaryKey.map((name) => `${from}.${dialect.quoteName(name)}`);
  const orderBy = order.length > 0 ? ` ORDER BY ${order.join(', ')}` : '';
  const select = `SELECT ${columns.map(({ expression }) => expression).join(', ')} FROM ${from}${orderBy}`;
  const [spool, kinds] = [new Spool(workspace), columns.map(kindOf)];
  const hash = createHash('sha256').update(JSON.stringify(columns));
  let count = 0;
  await session.read(select, columns, (cells) => {
    spool.add(++count, cells, count === 1 ? kinds : undefined);
    hash.update(JSON.stringify(cells));
  });
  const names = columns.map(({ name }) => name);
  const rows = spool.finish(label, names, { place: (row) => `${label}, row ${row},` });
  const part = { label, bytes: spool.size, quick: rows, careful: async () => rows };
  return { columns, primaryKey, part, fingerprint: hash.digest('hex') };
}

/** Reads a table or a query with one statement, so that its rows are one consistent state. It gives all or throws. */
export async function readRelation(
  workspace: Workspace,
  connection: string,
  relation: Relation,
  request: ReadRequest = {},
): Promise<Snapshot> {
  const session = await DatabaseSession.open(
    await databaseOf(workspace, connection, relation, request),
    workspace.signal,
  );
  try {
    return await takeSnapshot(workspace, session, relation, request);
  } finally {
    await session.close();
  }
}
