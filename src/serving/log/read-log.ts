import type { Model } from '../../definitions/model.js';
import { awaitBufferedWrites } from '../../engine/buffered-writes.js';
import { ownTable } from '../../engine/own-tables.js';
import type { Project } from '../../engine/workspace.js';
import { findVersion } from '../../registry/find-version.js';
import { HindcastError } from '../../shared/errors.js';
import { requireInstant, type TimeInput } from '../../shared/instant.js';
import { quote, suggest } from '../../shared/wording.js';
import { subquery } from '../../sql/relation.js';
import { allOf, literal, type Sql, sql } from '../../sql/sql.js';
import { instantLiteral } from '../../values/sql-types.js';
import { asNumber } from '../../values/value.js';
import { LOGGED_AT, type LogLayout, logOf, REQUEST_ID, REQUEST_TIME } from './layout.js';
import { isExpired, readLayouts } from './log-tables.js';

/** Which logged rows to read. */
export interface ServedOptions {
  /** `NAME` for all that the service served, or `NAME@N` for one fitted version. */
  readonly service: string;
  /** Keeps the requests from this time on. */
  readonly from?: TimeInput;
  /** Keeps the requests before this time. */
  readonly to?: TimeInput;
  /** Keeps the rows of this request. */
  readonly requestId?: string;
}

/** The chosen rows of one log table. */
export interface LogPart {
  readonly layout: LogLayout;
  /** Has the layout's `storedColumns`, and can follow `FROM`. */
  readonly from: Sql;
  readonly rows: number;
}

function conditionsOf({ from, to, requestId }: ServedOptions): Sql[] {
  const start = from === undefined ? undefined : requireInstant(from, '--from');
  const end = to === undefined ? undefined : requireInstant(to, '--to');
  if (start !== undefined && end !== undefined && start > end) {
    throw new HindcastError('--from is after --to. Swap them.');
  }
  return [
    ...(start === undefined ? [] : [sql`${REQUEST_TIME} >= ${instantLiteral(start)}`]),
    ...(end === undefined ? [] : [sql`${REQUEST_TIME} < ${instantLiteral(end)}`]),
    ...(requestId === undefined ? [] : [sql`${REQUEST_ID} = ${literal(requestId)}`]),
  ];
}

async function noLog(project: Project, { services }: Model, name: string): Promise<HindcastError> {
  const defined = services.map((service) => service.name);
  if (defined.includes(name)) {
    return new HindcastError(
      `the service ${name} has no log. Give it "log: { sample: 0.1 }", and run "hindcast apply".`,
    );
  }
  const known = new Set([...defined, ...(await readLayouts(project)).map(({ service }) => service)]);
  return new HindcastError(`unknown feature service ${quote(name)}. ${suggest(name, [...known])}`);
}

/**
 * The rows that a service has logged and that have not expired, in one part for each definition that served some, the
 * most recently used first. A service that an apply has removed can still be read.
 */
export async function readLog(project: Project, model: Model, options: ServedOptions): Promise<LogPart[]> {
  const { engine, site } = project;
  if (typeof options.service !== 'string') throw new HindcastError('say whose log to read: --service NAME.');
  const conditions = conditionsOf(options);
  const head = options.service.includes('@') ? (await findVersion(project, options.service)).head : undefined;
  const name = head?.service ?? options.service;
  await awaitBufferedWrites(engine);
  const [layouts, log] = [await readLayouts(project, name), logOf(model, name)];
  if (layouts.length === 0 && !log) throw await noLog(project, model, name);
  const parts: (LogPart & { readonly newest: string })[] = [];
  for (const layout of layouts.filter(({ version }) => !head || version === head.version)) {
    const table = sql`${ownTable(site, layout.table)} FINAL`;
    const kept = [...conditions, sql`NOT (${isExpired((log ?? layout).retention)})`];
    const [found] = await engine.query(
      sql`SELECT count() AS total, max(${LOGGED_AT}) AS newest FROM ${table} WHERE ${allOf(kept)}`,
    );
    const from = subquery(sql`SELECT * FROM ${table} WHERE ${allOf(kept)}`);
    parts.push({ layout, from, rows: asNumber(found?.total), newest: String(found?.newest) });
  }
  return parts.filter(({ rows }) => rows > 0).sort((a, b) => b.newest.localeCompare(a.newest));
}
