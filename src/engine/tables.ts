import { randomBytes } from 'node:crypto';
import { databaseOf, type Site } from '../compiler/site.js';
import * as ddl from '../compiler/tables/ddl.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import { asText } from '../values/value.js';
import { type Engine, isEngineError, type Settings } from './engine.js';
import { freshStagingName } from './staging/staging-name.js';

// Operations on a project's tables that work the same way on one node and on a cluster.
//
// A Distributed table names its shards' table, whose own name never changes. So an exchange or a rename touches the
// Distributed table alone, and a reader sees the old rows on every shard or the new rows on every shard.

/** The engine and the location of a project's tables. A `Project` or a `Workspace` can be passed as one. */
export interface Store {
  readonly engine: Engine;
  readonly site: Site;
}

/**
 * ON CLUSTER alters a replicated table once for each shard. A table that all nodes share would take that several times
 * over, so it is altered on this node, and replication does the rest.
 */
const THIS_NODE: Pick<Site, 'cluster'> = {};

async function definitionOf({ engine }: Store, table: Sql): Promise<string | undefined> {
  try {
    const [row] = await engine.query(sql`SHOW CREATE TABLE ${table}`);
    return asText(row?.statement);
  } catch (error) {
    if (isEngineError(error, 'UNKNOWN_TABLE', 'UNKNOWN_DATABASE', 'CANNOT_GET_CREATE_TABLE_QUERY')) return undefined;
    throw error;
  }
}

/** The table that holds the rows behind a Distributed one. */
async function shardsOf(store: Store, table: Sql): Promise<Sql | undefined> {
  if (store.site.cluster === undefined) return undefined;
  const name = /^ENGINE = Distributed\(.*'(shard_\w+)'/m.exec((await definitionOf(store, table)) ?? '')?.[1];
  return name === undefined ? undefined : identifier(databaseOf(store.site), name);
}

export function createDatabase({ engine, site }: Store): Promise<void> {
  return engine.execute(ddl.createDatabase(site));
}

export function dropDatabase({ engine, site }: Store): Promise<void> {
  return engine.execute(ddl.dropDatabase(site));
}

/** Does nothing when the table exists, unless the spec is `exclusive`. */
export async function createTable(store: Store, table: Sql, spec: ddl.TableSpec): Promise<void> {
  const { engine, site } = store;
  const statements = (name: Sql): Sql[] => ddl.createTable(site, name, spec, `shard_${randomBytes(8).toString('hex')}`);
  if (site.cluster === undefined || !spec.shardBy?.length) {
    for (const statement of statements(table)) await engine.execute(statement);
    return;
  }
  if (!spec.exclusive && (await shardsOf(store, table))) return;
  // The Distributed table is created first, under a staging name. If this process dies halfway, the cleanup of staging
  // tables can then find the shards.
  const draft = freshStagingName(site, 'draft');
  try {
    for (const statement of statements(draft).reverse()) await engine.execute(statement);
    await renameTable(store, draft, table);
  } catch (error) {
    await dropTable(store, draft).catch(() => {});
    if (spec.exclusive || !isEngineError(error, 'TABLE_ALREADY_EXISTS')) throw error;
  }
}

/** Does nothing when there is no such table. */
export async function dropTable(store: Store, table: Sql, settings?: Settings): Promise<void> {
  const { engine, site } = store;
  const definition = site.cluster === undefined ? undefined : await definitionOf(store, table);
  if (definition === undefined || !/^ENGINE = Distributed/m.test(definition)) {
    const onOneNode = /^ENGINE = MergeTree/m.test(definition ?? '');
    return engine.execute(ddl.dropTable(onOneNode ? THIS_NODE : site, table), settings);
  }
  // The rename queues behind any exchange still on its way, so the shards found after it are not the live table's. It
  // also leaves the rest to the sweep, should this process die.
  const doomed = freshStagingName(site, 'dropped');
  await engine.execute(ddl.renameTable(site, table, doomed), settings);
  const shards = await shardsOf(store, doomed);
  if (shards) await engine.execute(ddl.dropTable(site, shards), settings);
  await engine.execute(ddl.dropTable(site, doomed));
}

/**
 * Swaps two tables atomically. Both must come from `createTable` or `Workspace.stageTable`. Do not retry it after a
 * failure without checking, since a second exchange swaps them back.
 */
export function exchangeTables({ engine, site }: Store, first: Sql, second: Sql): Promise<void> {
  return engine.execute(ddl.exchangeTables(site, first, second));
}

export function renameTable({ engine, site }: Store, from: Sql, to: Sql): Promise<void> {
  return engine.execute(ddl.renameTable(site, from, to));
}

const WAIT_FOR_ALTER: Settings = { alter_sync: 2, mutations_sync: 2 };

/** Changes columns or the comment: `ADD COLUMN IF NOT EXISTS ...`, `MODIFY COMMENT ...`. Returns when it is done. */
export async function alterTable(store: Store, table: Sql, actions: readonly Sql[]): Promise<void> {
  const alter = async (site: Pick<Site, 'cluster'>, target: Sql, some: readonly Sql[]): Promise<void> => {
    if (some.length > 0) await store.engine.execute(ddl.alterTable(site, target, some), WAIT_FOR_ALTER);
  };
  if (store.site.cluster === undefined) return alter(store.site, table, actions);
  // Replication carries columns but not a comment, which must be sent to every node.
  const comments = actions.filter(({ text }) => text.startsWith('MODIFY COMMENT'));
  const replicated = actions.filter((action) => !comments.includes(action));
  const shards = await shardsOf(store, table);
  await alter(shards ? store.site : THIS_NODE, shards ?? table, replicated);
  await alter(store.site, table, shards ? actions : comments);
}

/** Changes rows: `DELETE WHERE ...`, `DROP PARTITION ...`. Returns when it is done. */
export async function alterRows(store: Store, table: Sql, action: Sql, settings?: Settings): Promise<void> {
  const shards = await shardsOf(store, table);
  const statement = ddl.alterTable(shards ? store.site : THIS_NODE, shards ?? table, [action]);
  await store.engine.execute(statement, { ...settings, ...WAIT_FOR_ALTER });
}

/**
 * Waits until every replica has all of a table's rows, since a read may go to any of them. Returns the table that holds
 * the rows on each node.
 */
export async function syncedRows(store: Store, table: Sql): Promise<Sql> {
  const rows = (await shardsOf(store, table)) ?? table;
  if (store.site.cluster !== undefined) await store.engine.execute(ddl.syncReplicas(store.site, rows));
  return rows;
}

/**
 * Adds the rows of `from` to `to`, copying nothing. The two must have one spec, with no `partitionBy`. On a cluster each
 * shard takes its share in one step, but the shards do not move together.
 */
export async function copyPartition(store: Store, from: Sql, to: Sql): Promise<void> {
  await alterRows(store, to, sql`ATTACH PARTITION tuple() FROM ${await syncedRows(store, from)}`);
}

/**
 * Merges a table into one part on each shard. A single part is moved whole or not at all, even in a crash; several
 * parts are not.
 */
export async function mergeParts(store: Store, table: Sql): Promise<void> {
  const statement = ddl.mergeParts(store.site, (await shardsOf(store, table)) ?? table);
  await store.engine.execute(statement, { optimize_skip_merged_partitions: 1, alter_sync: 2 });
}
