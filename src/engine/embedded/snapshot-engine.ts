import { existsSync, linkSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HindcastError, present } from '../../shared/errors.js';
import { identifier, Sql, sql } from '../../sql/sql.js';
import type { Row } from '../../values/value.js';
import type { Engine, Settings } from '../engine.js';
import { OWN_MARK } from '../process-mark.js';
import { removeFolder } from '../staging/scratch-folder.js';
import { EmbeddedEngine } from './embedded-engine.js';
import { holdAnyFolder, SNAPSHOT_FOLDER } from './embedded-folder.js';
import { LocalEngine } from './local-engine.js';
import { claim, ownHolder, readHolder, removeHolder } from './store-holder.js';

// ClickHouse loads every table of a folder when it starts, at about a millisecond each. Its `lazy_load_tables` saves
// only three quarters of that, and breaks mutations and `system.parts`. So a short read of a store with many tables
// starts ClickHouse in an empty folder, and brings in each table that a statement names. The table's files are hard
// links: ClickHouse never changes a part's files, so nothing that it does in that folder can reach the store.

/** A store with fewer tables opens about as fast as a snapshot. */
const MANY_TABLES = 64;

/** The folders of a table's parts, and its loose files. */
const TABLE_CONTENT = /^[^_]+(_\d+){3,4}$|\.txt$/;
const QUALIFIED_NAME = /`[^`]+`\.`[^`]+`/g;
const CHANGES_TABLE = /^(?:INSERT INTO|ALTER TABLE|RENAME TABLE|EXCHANGE TABLES|DROP TABLE(?: IF EXISTS)?) (\S+)/m;

function linkFolder(from: string, to: string, names = /./): void {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true }).filter(({ name }) => names.test(name))) {
    (entry.isDirectory() ? linkFolder : linkSync)(join(from, entry.name), join(to, entry.name));
  }
}

/** ClickHouse's lock file exists while it runs, and after it has crashed. */
const hasLockFile = (store: string): boolean => existsSync(join(store, 'status'));

/** The UUID in the definition file of a database or table. */
function idIn(file: string): string {
  return present(/ UUID '([\w-]+)'/.exec(readFileSync(file, 'utf8'))?.[1], 'UUID');
}

/** Where in a store a database keeps its tables' definitions, or a table its parts. */
const folderOf = (id: string): string => join('store', id.slice(0, 3), id);

interface Source {
  readonly store: string;
  readonly database: string;
  readonly databaseId: string;
  /** The name of each table's definition file, by the table's name in SQL. */
  readonly tables: ReadonlyMap<string, string>;
}

/** Reads the tables of one project. It can make and fill staging tables, but not change the project's own. */
class SnapshotEngine extends LocalEngine {
  readonly #engine: Engine;
  readonly #folder: string;
  readonly #source: Source;
  readonly #attached = new Map<string, Promise<void>>();

  constructor(engine: Engine, folder: string, source: Source) {
    super();
    this.#engine = engine;
    this.#folder = folder;
    this.#source = source;
  }

  async execute(statement: Sql, settings?: Settings): Promise<void> {
    const changed = CHANGES_TABLE.exec(statement.text)?.[1] ?? '';
    if (this.#source.tables.has(changed)) throw new Error(`a change to ${changed} would be lost with the snapshot`);
    await this.#attachTablesOf(statement);
    await this.#engine.execute(statement, settings);
  }

  async query(select: Sql, settings?: Settings): Promise<Row[]> {
    await this.#attachTablesOf(select);
    return this.#engine.query(select, settings);
  }

  async *stream(select: Sql, settings?: Settings): AsyncIterable<Row[]> {
    await this.#attachTablesOf(select);
    yield* this.#engine.stream(select, settings);
  }

  cancel(): Promise<void> {
    return this.#engine.cancel();
  }

  cleanUp(statement: Sql): Promise<void> {
    return this.#engine.cleanUp(statement);
  }

  async close(): Promise<void> {
    await this.#engine.close();
    removeHolder(this.#source.store, OWN_MARK);
  }

  async #attachTablesOf({ text }: Sql): Promise<void> {
    for (const table of text.match(QUALIFIED_NAME) ?? []) {
      const file = this.#source.tables.get(table);
      if (file !== undefined && !this.#attached.has(table)) this.#attached.set(table, this.#attach(file));
      await this.#attached.get(table);
    }
  }

  async #attach(file: string): Promise<void> {
    const { store, database, databaseId } = this.#source;
    const definition = join(store, folderOf(databaseId), file);
    const rows = folderOf(idIn(definition));
    linkFolder(join(store, rows), join(this.#folder, rows), TABLE_CONTENT);
    // A definition is an ATTACH statement, with an underscore in place of the table's name.
    const rest = new Sql(readFileSync(definition, 'utf8').replace(/^ATTACH TABLE _ /, ''));
    // A process in another container cannot tell that the holder is alive, and relies on ClickHouse's lock alone.
    if (hasLockFile(store) || readHolder(store)?.mark !== OWN_MARK) {
      throw new HindcastError(`another process opened ${store} while it was being read. Try again.`, 'unavailable');
    }
    await this.#engine.execute(sql`ATTACH TABLE ${identifier(database, tableName(file))} ${rest}`);
  }
}

/** A definition file is named after its table, with percent escapes. */
function tableName(file: string): string {
  return decodeURIComponent(file.slice(0, -'.sql'.length));
}

/**
 * Opens a snapshot of one database of an embedded store, and holds the store until it is closed. Undefined if the store
 * should be opened whole: it is small, in use or was not closed cleanly, or its file system has no hard links.
 */
export async function openSnapshot(store: string, database: string, memoryLimit?: number): Promise<Engine | undefined> {
  const folder = join(store, SNAPSHOT_FOLDER);
  const databaseFile = join(store, 'metadata', `${database}.sql`);
  if (!existsSync(databaseFile) || hasLockFile(store)) return undefined;
  let engine: Engine | undefined;
  try {
    if (readdirSync(join(store, folderOf(idIn(databaseFile)))).length < MANY_TABLES) return undefined;
    if (!claim(store, ownHolder())) return undefined;
    // The store could change until it was claimed, so these are read again.
    const databaseId = idIn(databaseFile);
    const files = readdirSync(join(store, folderOf(databaseId))).filter((file) => file.endsWith('.sql'));
    removeFolder(folder);
    mkdirSync(folder);
    linkSync(databaseFile, join(folder, 'link-probe'));
    const held = await holdAnyFolder(() => folder);
    engine = new EmbeddedEngine(held, memoryLimit);
    await engine.execute(sql`CREATE DATABASE ${identifier(database)}`);
    const tables = new Map(files.map((file) => [identifier(database, tableName(file)).text, file]));
    return new SnapshotEngine(engine, held.path, { store, database, databaseId, tables });
  } catch {
    // Opening the store whole either works, or reports the cause.
    await engine?.close();
    removeHolder(store, OWN_MARK);
    return undefined;
  }
}
