import { ENTITY_ROWS, Outcome, outcomeColumn } from '../compiler/lookups/join-part.js';
import { entityKeyFilter } from '../compiler/lookups/retrieval.js';
import type { Lookup } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { formatDuration } from '../shared/duration.js';
import { present } from '../shared/errors.js';
import type { Reporter } from '../shared/reporter.js';
import { plural, share } from '../shared/wording.js';
import type { OpenLookup } from '../sources/open-history.js';
import { allOf, list, type Sql, sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import type { LabelSummary } from './label.js';

/** The number of entity rows with each outcome in one lookup. */
export interface LookupSummary {
  readonly from: string;
  readonly matched: number;
  /** The key has no row, or only later ones. For a log: no event in any window. */
  readonly noRow: number;
  readonly tooOld: number;
  readonly expired: number;
  /** The entity row has an empty key or time. */
  readonly incomplete: number;
}

export interface Summary {
  /** Entity rows. */
  readonly rows: number;
  readonly lookups: readonly LookupSummary[];
  /** Absent unless a label was computed. */
  readonly label?: LabelSummary;
  /** For an online read of a service that has a log: the id under which its rows are logged. */
  readonly requestId?: string;
}

/** Counts the outcomes in a result of `joinQuery`. */
export async function summarize({ engine }: Workspace, result: Sql, lookups: readonly Lookup[]): Promise<Summary> {
  const counts = lookups.flatMap((_, index) =>
    Object.values(Outcome).map(
      (outcome) => sql`countIf(${outcomeColumn(index)} = ${outcome}) AS _hc_${index}_${outcome}`,
    ),
  );
  const [row] = await engine.query(sql`SELECT ${list([sql`count() AS _hc_rows`, ...counts])} FROM ${result}`);
  return {
    rows: asNumber(row?._hc_rows),
    lookups: lookups.map(({ from }, index) => {
      const count = (outcome: keyof typeof Outcome): number => asNumber(row?.[`_hc_${index}_${Outcome[outcome]}`]);
      return {
        from,
        matched: count('matched'),
        noRow: count('noRow'),
        tooOld: count('tooOld'),
        expired: count('expired'),
        incomplete: count('incomplete'),
      };
    }),
  };
}

export function reportSummary(reporter: Reporter, { rows, lookups }: Summary): void {
  const lines = lookups.map(({ from, matched, tooOld, expired }) => {
    const old = tooOld > 0 ? `, ${share(tooOld, rows)} older than the lookback` : '';
    return `\n  ${from}: ${share(matched, rows)} matched${old}${expired > 0 ? `, ${share(expired, rows)} expired` : ''}`;
  });
  reporter.info(`${plural(rows, 'row')}${rows > 0 ? lines.join('') : ''}`);
  for (const { from, incomplete } of lookups) {
    if (incomplete > 0)
      reporter.warn(`${plural(incomplete, 'entity row')} with an empty key or time got no features from ${from}.`);
  }
}

async function likelyCause(
  { engine }: Workspace,
  result: Sql,
  { lookup, history }: OpenLookup,
  counts: LookupSummary,
): Promise<string> {
  if (counts.tooOld > 0) {
    return `every earlier row is older than the lookback of ${formatDuration(lookup.lookback ?? 0)}. Lengthen it, or load newer rows.`;
  }
  if (counts.expired > 0) return 'every earlier row is past its valid_until.';
  const exists = async (conditions: readonly Sql[]): Promise<boolean> => {
    const probe = sql`WITH ${ENTITY_ROWS} AS (SELECT * FROM ${result}) SELECT 1 FROM ${history.from} WHERE ${allOf(conditions)} LIMIT 1`;
    return (await engine.query(probe)).length > 0;
  };
  if (await exists(entityKeyFilter(lookup, history))) {
    return history.view.kind === 'events'
      ? "its events for these keys are all later than the entity rows, or older than the windows. Check both sides' times."
      : "its rows for these keys are all later than the entity rows. Check both sides' times and time zones.";
  }
  if (!(await exists([]))) return 'it holds no rows.';
  const keys = lookup.keys.map(({ name }) => name).join(', ');
  return `it has no keys in common with the entity rows. Check the values of ${keys} on both sides.`;
}

/** Warns of each lookup that matched no entity row, with the likely cause if `knownCause` gives none. */
export async function warnOfUnmatched(
  workspace: Workspace,
  result: Sql,
  lookups: readonly OpenLookup[],
  summary: Summary,
  knownCause: (open: OpenLookup) => Promise<string | undefined>,
): Promise<void> {
  for (const [index, open] of lookups.entries()) {
    const counts = present(summary.lookups[index], 'summary');
    if (counts.matched > 0 || counts.incomplete === summary.rows) continue;
    const cause = (await knownCause(open)) ?? (await likelyCause(workspace, result, open, counts));
    workspace.reporter.warn(`${counts.from} matched nothing: ${cause}`);
  }
}
