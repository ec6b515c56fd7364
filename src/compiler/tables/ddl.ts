import { comment, identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { databaseOf, type Site } from '../site.js';

// All DDL for a project's stored objects is built here. On a cluster, a table with `shardBy` is a Distributed table
// over one replicated table on each shard, and any other table is replicated to every node. `engine/tables.ts` runs
// these statements, and knows which of the two a table is.

export interface ColumnSpec {
  readonly name: Sql;
  /** May end in a `DEFAULT`, `MATERIALIZED` or `CODEC` clause. */
  readonly type: Sql;
}

/** A table that outlives an operation, or that is built to take the place of one. */
export interface TableSpec {
  /** One sentence, for people who read the SQL. */
  readonly purpose: string;
  readonly columns: readonly ColumnSpec[];
  readonly orderBy: readonly Sql[];
  /**
   * The version column of a ReplacingMergeTree: of rows with equal `orderBy`, the greatest stays. Default: all stay.
   */
  readonly replacingBy?: Sql;
  readonly partitionBy?: Sql;
  /** When a row may be deleted. */
  readonly ttl?: Sql;
  /** The entity keys, which choose a row's shard on a cluster. With none, every node holds every row. */
  readonly shardBy?: readonly Sql[];
  /** Whole `INDEX ...` clauses. */
  readonly indexes?: readonly Sql[];
  /** MergeTree settings. Inserts are flushed to disk unless these say otherwise. */
  readonly settings?: Readonly<Record<string, number | string>>;
  /** Shown in `system.tables`. It follows the rows through an exchange or a rename. */
  readonly comment?: string;
  /** Fail with `TABLE_ALREADY_EXISTS` when the name is taken, so that of two creators only one succeeds. */
  readonly exclusive?: boolean;
}

/** A merge must reach the disk too, since the parts that it replaces are then deleted. */
const DURABLE = { fsync_after_insert: 1, fsync_part_directory: 1, min_rows_to_fsync_after_merge: 1 };

/**
 * Turns off insert deduplication, by which a replicated table drops a block equal to an earlier one. Identical events
 * must all count.
 */
const KEEP_EQUAL_BLOCKS = { replicated_deduplication_window: 0 };

function onCluster({ cluster }: Pick<Site, 'cluster'>): Sql {
  return cluster === undefined ? sql`` : sql` ON CLUSTER ${identifier(cluster)}`;
}

export function createDatabase(site: Site): Sql {
  return sql`CREATE DATABASE IF NOT EXISTS ${identifier(databaseOf(site))}${onCluster(site)}`;
}

export function dropDatabase(site: Site): Sql {
  return sql`DROP DATABASE IF EXISTS ${identifier(databaseOf(site))}${onCluster(site)} SYNC`;
}

function tableEngine(site: Site, { replacingBy, shardBy = [] }: TableSpec): Sql {
  const family = replacingBy ? sql`ReplacingMergeTree` : sql`MergeTree`;
  if (site.cluster === undefined) return replacingBy ? sql`${family}(${replacingBy})` : family;
  // A Keeper path made from the table's UUID survives a rename. Without `{shard}` in it, all nodes replicate each
  // other.
  const place =
    shardBy.length > 0
      ? sql`'/clickhouse/tables/{uuid}/{shard}', '{replica}'`
      : sql`'/clickhouse/tables/{uuid}/all', '{shard}-{replica}'`;
  return sql`Replicated${family}(${list(replacingBy ? [place, replacingBy] : [place])})`;
}

function createStatement(site: Site, table: Sql, spec: TableSpec, elements: readonly Sql[], clauses: Sql[]): Sql {
  return render('create-stored-table', {
    purpose: comment(spec.purpose),
    exclusive: spec.exclusive === true,
    table: sql`${table}${onCluster(site)}`,
    elements,
    clauses: list(spec.comment === undefined ? clauses : [...clauses, sql`COMMENT ${literal(spec.comment)}`], '\n'),
  });
}

/** The statements that make a table, in order. On a cluster, its rows go to a table named `shardName` on each shard. */
export function createTable(site: Site, table: Sql, spec: TableSpec, shardName: string): Sql[] {
  const { orderBy, partitionBy, shardBy = [], indexes = [] } = spec;
  const columns = spec.columns.map(({ name, type }) => sql`${name} ${type}`);
  const settings = Object.entries({
    ...DURABLE,
    ...(site.cluster === undefined ? {} : KEEP_EQUAL_BLOCKS),
    ...spec.settings,
  });
  const storage = [
    sql`ENGINE = ${tableEngine(site, spec)}`,
    ...(partitionBy ? [sql`PARTITION BY ${partitionBy}`] : []),
    sql`ORDER BY ${orderBy.length === 0 ? sql`tuple()` : sql`(${list(orderBy)})`}`,
    ...(spec.ttl ? [sql`TTL ${spec.ttl}`] : []),
    sql`SETTINGS ${list(settings.map(([name, value]) => sql`${identifier(name)} = ${typeof value === 'string' ? literal(value) : value}`))}`,
  ];
  const stored = (name: Sql): Sql => createStatement(site, name, spec, [...columns, ...indexes], storage);
  if (site.cluster === undefined || shardBy.length === 0) return [stored(table)];
  // A key is hashed as text, so that it keeps its shard when its type is widened.
  const shard = sql`cityHash64(${list(shardBy.map((key) => sql`toString(${key})`))})`;
  const target = list([site.cluster, databaseOf(site), shardName].map(literal));
  return [
    stored(identifier(databaseOf(site), shardName)),
    createStatement(site, table, spec, columns, [sql`ENGINE = Distributed(${target}, ${shard})`]),
  ];
}

/** The start of a statement that makes a table for one operation's own use, on the node that it is connected to. */
export function createScratchTable(table: Sql, orderBy: Sql, columns?: readonly ColumnSpec[]): Sql {
  const declared = columns ? sql` (${list(columns.map(({ name, type }) => sql`${name} ${type}`))})` : sql``;
  return sql`CREATE TABLE ${table}${declared} ENGINE = MergeTree ORDER BY ${orderBy} SETTINGS allow_nullable_key = 1`;
}

export function dropTable(site: Pick<Site, 'cluster'>, table: Sql): Sql {
  return sql`DROP TABLE IF EXISTS ${table}${onCluster(site)} SYNC`;
}

export function exchangeTables(site: Site, first: Sql, second: Sql): Sql {
  return sql`EXCHANGE TABLES ${first} AND ${second}${onCluster(site)}`;
}

export function renameTable(site: Site, from: Sql, to: Sql): Sql {
  return sql`RENAME TABLE ${from} TO ${to}${onCluster(site)}`;
}

export function alterTable(site: Pick<Site, 'cluster'>, table: Sql, actions: readonly Sql[]): Sql {
  return sql`ALTER TABLE ${table}${onCluster(site)} ${list(actions)}`;
}

/** Merges a table's parts into one. */
export function mergeParts(site: Site, table: Sql): Sql {
  return sql`OPTIMIZE TABLE ${table}${onCluster(site)} FINAL`;
}

/** Waits until every replica of a table has all the rows that were inserted into any of them. */
export function syncReplicas(site: Site, table: Sql): Sql {
  return sql`SYSTEM SYNC REPLICA${onCluster(site)} ${table}`;
}
