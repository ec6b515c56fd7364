import { DATABASE_PREFIX, databaseOf } from '../../compiler/site.js';
import * as ddl from '../../compiler/tables/ddl.js';
import type { Reporter } from '../../shared/reporter.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText } from '../../values/value.js';
import { type Engine, isEngineError, NotPermitted } from '../engine.js';
import { livenessOf } from '../process-mark.js';
import { dropTable, type Store } from '../tables.js';
import { STAGING_NAME, stagingOwner } from './staging-name.js';

/** A process on another machine shows that it is alive by making a staging table this often. */
export const HEARTBEAT_MS = 10 * 60_000;
/** A process with no heartbeat for this long, by the server's clock, is considered dead. */
const SILENCE_SECONDS = 24 * 3600;

const ANY_SIZE = { max_table_size_to_drop: 0 };

const dropEmbedded = (table: Sql): Sql => sql`${ddl.dropTable({}, table)} SETTINGS max_table_size_to_drop = 0`;

const isStaging = sql`match(name, ${literal(STAGING_NAME.source)})`;

/**
 * The size limit on drops guards data against accidents, and a staging table holds none that anyone will miss. It is
 * lifted only when it is in the way, because a server may forbid changing it.
 */
async function dropWhateverItsSize(store: Store, table: Sql): Promise<void> {
  if (store.site.cluster !== undefined) {
    // A first attempt would leave the table under another name, so here the limit is lifted from the start.
    return dropTable(store, table, ANY_SIZE).catch((error: unknown) => {
      if (!isEngineError(error, 'SETTING_CONSTRAINT_VIOLATION')) throw error;
      return dropTable(store, table);
    });
  }
  await dropTable(store, table).catch((error: unknown) => {
    if (!isEngineError(error, 'TABLE_SIZE_EXCEEDS_MAX_DROP_SIZE_LIMIT')) throw error;
    return dropTable(store, table, ANY_SIZE);
  });
}

/**
 * Drops a staging table, and never throws. If a server refuses, it warns, and another process tries again after this one
 * has ended.
 */
export async function discard(store: Store & { readonly reporter?: Reporter }, table: Sql): Promise<void> {
  const { engine, site, reporter } = store;
  if (engine.kind === 'embedded') return engine.cleanUp(dropEmbedded(table));
  try {
    await dropWhateverItsSize(store, table);
  } catch (error) {
    if (isEngineError(error) || error instanceof NotPermitted) {
      const reason = isEngineError(error) ? error.reason : error.message;
      reporter?.warn(
        `the staging table ${table.text} was left on the server. Ask an administrator to drop it. ClickHouse said: ${reason}`,
      );
    } else if (site.cluster === undefined) {
      // The engine may have been cancelled, after which only a cleanup runs.
      await engine.cleanUp(ddl.dropTable(site, table));
    }
  }
}

/**
 * Drops the staging tables of every project in an embedded store. Call it only just after opening the folder, when no
 * live process can own any.
 */
export async function sweepEmbedded(engine: Engine): Promise<void> {
  const left = await engine
    .query(
      sql`SELECT database, name FROM system.tables WHERE startsWith(database, ${literal(DATABASE_PREFIX)}) AND ${isStaging}`,
    )
    .catch(() => []);
  for (const { database, name } of left) {
    await engine.cleanUp(dropEmbedded(identifier(asText(database), asText(name))));
  }
}

/**
 * Drops this project's staging tables whose processes are dead. If this user lacks the privilege, they are left for
 * another user.
 */
export async function sweepServer(store: Store): Promise<void> {
  const database = databaseOf(store.site);
  const rows = await store.engine
    .query(sql`SELECT name, toInt32(now() - metadata_modification_time) AS age
FROM system.tables WHERE database = ${literal(database)} AND ${isStaging}`)
    .catch(() => []);
  const tables = rows.map((row) => ({ name: asText(row.name), age: asNumber(row.age) }));
  for (const mark of new Set(tables.map(({ name }) => stagingOwner(name)))) {
    const owned = tables.filter(({ name }) => stagingOwner(name) === mark);
    const liveness = livenessOf(mark);
    if (liveness === 'alive' || (liveness === 'unknown' && owned.some(({ age }) => age < SILENCE_SECONDS))) continue;
    // Its last statement may still be running, and a drop would wait for it.
    await store.engine.cleanUp(sql`KILL QUERY WHERE startsWith(query_id, ${literal(`${mark}_`)}) SYNC`);
    for (const { name } of owned) await discard(store, identifier(database, name));
  }
}
