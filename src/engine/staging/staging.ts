import { DATABASE_PREFIX, databaseOf } from '../../compiler/site.js';
import * as ddl from '../../compiler/tables/ddl.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText } from '../../values/value.js';
import type { Engine } from '../engine.js';
import { livenessOf } from '../process-mark.js';
import { dropTable, type Store } from '../tables.js';
import { STAGING_NAME, stagingOwner } from './staging-name.js';

/** A process on another machine shows that it is alive by making a staging table this often. */
export const HEARTBEAT_MS = 10 * 60_000;
/** A process with no heartbeat for this long, by the server's clock, is considered dead. */
const SILENCE_SECONDS = 24 * 3600;

const isStaging = sql`match(name, ${literal(STAGING_NAME.source)})`;

/**
 * Drops a staging table, and never throws. If the drop fails, another process drops the table after this one has ended.
 */
export function discard(store: Store, table: Sql): Promise<void> {
  if (store.site.cluster === undefined) return store.engine.cleanUp(ddl.dropTable(store.site, table));
  return dropTable(store, table).catch(() => {});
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
    await engine.cleanUp(ddl.dropTable({}, identifier(asText(database), asText(name))));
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
