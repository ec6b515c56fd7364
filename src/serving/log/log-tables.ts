import { databaseOf } from '../../compiler/site.js';
import { ownTable } from '../../engine/own-tables.js';
import { createTable, type Store } from '../../engine/tables.js';
import { type Duration, toMicroseconds } from '../../shared/duration.js';
import { checkFormatVersion } from '../../shared/errors.js';
import { now } from '../../shared/instant.js';
import { identifier, literal, type Sql, sql } from '../../sql/sql.js';
import { reportedType } from '../../values/sql-types.js';
import { asText } from '../../values/value.js';
import {
  LOG_FORMAT,
  LOG_ORDER,
  LOG_TABLE_NAME,
  LOGGED_AT,
  type LogLayout,
  REQUEST_ID,
  storedColumns,
} from './layout.js';

/** A TTL is a 32-bit time, so a longer retention than these 30 years could overflow it and expire at once. */
const MAX_TTL_MS = 30 * 365 * 86_400_000;

/** When ClickHouse may delete a row. It is rounded up, so that no row goes early. */
export function ttlOf(retention: Duration | undefined): Sql | undefined {
  if (retention === undefined || retention > MAX_TTL_MS) return undefined;
  return sql`toDateTime(${LOGGED_AT}, 'UTC') + toIntervalSecond(${Math.ceil(retention / 1000) + 1})`;
}

/** A condition that holds for the rows that have expired, whether or not ClickHouse has deleted them yet. */
export function isExpired(retention: Duration | undefined): Sql {
  if (retention === undefined) return sql`false`;
  return sql`toUnixTimestamp64Micro(${LOGGED_AT}) <= ${now() - toMicroseconds(retention)}`;
}

/** Does not create the database, so a server that outlives a teardown cannot bring it back. */
export function createLogTable(store: Store, layout: LogLayout): Promise<void> {
  return createTable(store, ownTable(store.site, layout.table), {
    purpose: `The rows that ${layout.service} served.`,
    columns: storedColumns(layout).map(({ name, type }) => ({ name: identifier(name), type: reportedType(type) })),
    orderBy: LOG_ORDER,
    // A batch is sent again if its connection is lost, though it may have been stored.
    replacingBy: LOGGED_AT,
    partitionBy: sql`toDate(${LOGGED_AT})`,
    ttl: ttlOf(layout.retention),
    shardBy: [REQUEST_ID],
    comment: JSON.stringify(layout),
  });
}

/** The layout of each of the project's log tables, or of those of one service. */
export async function readLayouts({ engine, site }: Store, service?: string): Promise<LogLayout[]> {
  const rows = await engine.query(sql`SELECT name, comment FROM system.tables
WHERE database = ${literal(databaseOf(site))} AND match(name, ${literal(LOG_TABLE_NAME.source)}) ORDER BY name`);
  const layouts = rows
    .map(({ name, comment }): LogLayout => ({ ...JSON.parse(asText(comment)), table: asText(name) }))
    .filter((layout) => service === undefined || layout.service === service);
  for (const layout of layouts) checkFormatVersion(`the log of ${layout.service}`, layout.format, LOG_FORMAT);
  return layouts;
}
