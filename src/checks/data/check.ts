import { TIME } from '../../compiler/tables/columns.js';
import { findView, hasChecks, type View } from '../../definitions/model.js';
import { aggregate } from '../../engine/aggregate.js';
import { isReportable } from '../../engine/reportable.js';
import type { Workspace } from '../../engine/workspace.js';
import { requireApplied } from '../../registry/registry.js';
import { type Duration, formatDuration, toMicroseconds } from '../../shared/duration.js';
import { HindcastError } from '../../shared/errors.js';
import { formatInstant, type Instant, now, requireInstant, type TimeInput } from '../../shared/instant.js';
import { withoutSecrets } from '../../shared/secrets.js';
import { openHistory } from '../../sources/open-history.js';
import { sql } from '../../sql/sql.js';
import { instantLiteral } from '../../values/sql-types.js';
import { asNumber, asText, type Value } from '../../values/value.js';
import { standingRows } from './standing-rows.js';
import { type ValueCheck, valueProbes } from './value-checks.js';

export interface CheckOptions {
  /** Default: every table and log that has `checks` or `freshness`. */
  readonly tables?: readonly string[];
  /** Measures freshness at this time, and leaves out the rows that are dated after it. */
  readonly at?: TimeInput;
}

export interface FreshnessCheck {
  /** As in the YAML, such as `2d`. */
  readonly limit: string;
  readonly ok: boolean;
  /** The time of the newest row that is not dated after the check. Absent if there is none. */
  readonly newest?: string;
  readonly ageSeconds?: number;
}

export interface CheckedTable {
  readonly table: string;
  readonly ok: boolean;
  /** The rows whose values were checked. */
  readonly rows: number;
  /** The rows that are dated after the check. They never make a table fresh. */
  readonly laterRows: number;
  readonly freshness?: FreshnessCheck;
  readonly checks: readonly ValueCheck[];
  /** Why the table could not be read. Nothing of it was checked then. */
  readonly problem?: string;
}

export interface CheckReport {
  readonly ok: boolean;
  readonly at: string;
  readonly tables: readonly CheckedTable[];
}

function freshnessAt(at: Instant, allowed: Duration, newest: Value): FreshnessCheck {
  const limit = formatDuration(allowed);
  if (newest === null) return { limit, ok: false };
  const age = at - requireInstant(asText(newest), 'the newest row');
  return { limit, ok: age <= toMicroseconds(allowed), newest: asText(newest), ageSeconds: Number(age) / 1e6 };
}

/** Runs all the checks of a view in one read. With `skipLater`, the values of rows dated after `at` are not checked. */
export async function checkView(
  workspace: Workspace,
  view: View,
  at: Instant,
  skipLater = false,
): Promise<CheckedTable> {
  workspace.reporter.progress(`checking ${view.name}`);
  const past = view.timestamp ? sql`${TIME} <= ${instantLiteral(at)}` : sql`true`;
  const counted = skipLater ? past : sql`true`;
  const probes = valueProbes(view, counted);
  const [total, later, newest = null, ...results] = await aggregate(
    workspace.engine,
    standingRows(await openHistory(workspace, view)),
    [
      sql`countIf(${counted})`,
      sql`countIf(NOT (${past}))`,
      view.timestamp ? sql`maxOrNullIf(${TIME}, ${past})` : sql`NULL`,
      ...probes.map(({ select }) => select),
    ],
  );
  const rows = asNumber(total);
  const checks = probes.map(({ read }, index) => read(results[index] ?? null, rows));
  const freshness = view.freshness === undefined ? undefined : freshnessAt(at, view.freshness, newest);
  const ok = freshness?.ok !== false && checks.every((one) => one.ok);
  return { table: view.name, ok, rows, laterRows: asNumber(later), freshness, checks };
}

export async function check(workspace: Workspace, options: CheckOptions): Promise<CheckReport> {
  const given = options.at === undefined ? undefined : requireInstant(options.at, '--at');
  const { model } = await requireApplied(workspace);
  if (options.tables?.length === 0) throw new HindcastError('--tables names no table. Leave it out to check them all.');
  const named = options.tables && [...new Set(options.tables)].map((name) => findView(model, name));
  for (const view of named ?? []) {
    if (!hasChecks(view)) workspace.reporter.warn(`${view.name} has no "checks" and no "freshness".`);
  }
  const started = now();
  const tables: CheckedTable[] = [];
  for (const view of (named ?? model.views).filter(hasChecks)) {
    // One source that is down must not hide the results of the others.
    const unread = (error: unknown): CheckedTable => {
      if (!isReportable(workspace, error)) throw error;
      return { table: view.name, ok: false, rows: 0, laterRows: 0, checks: [], problem: withoutSecrets(error.message) };
    };
    tables.push(await checkView(workspace, view, given ?? started, given !== undefined).catch(unread));
  }
  return { ok: tables.every(({ ok }) => ok), at: formatInstant(given ?? started), tables };
}
