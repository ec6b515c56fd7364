import { onlineColumns } from '../../compiler/tables/online-table.js';
import { outputName } from '../../definitions/feature-selection.js';
import { isLive, type Lookup } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { openQuery } from '../../files/query-input.js';
import { retrieveFeatures } from '../../retrieval/historical.js';
import type { Selected } from '../../retrieval/select.js';
import { lookUpOnline } from '../../serving/get-online.js';
import { formatInstant, now } from '../../shared/instant.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { subquery } from '../../sql/relation.js';
import { allOf, identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { onlineStoreOf } from '../../stores/open-online-store.js';
import { instantLiteral } from '../../values/sql-types.js';
import { asNumber, asText, type Row, type Value } from '../../values/value.js';
import { withRoundingSlack } from './live-rounding.js';
import { sameInSql } from './same-value.js';
import { type Check, comparedAt, keyName, keysToCheck } from './verify-keys.js';

export const EXAMPLES = 3;
const FAULTS = ['not materialized yet', 'missing', 'different'] as const;

export interface Difference {
  readonly verdict: (typeof FAULTS)[number];
  readonly key: Row;
  /** The times of the online row and of the newest historical one, where a table has them. */
  readonly onlineTime?: string;
  readonly historicalTime?: string;
  /** Only the features that differ. */
  readonly features: readonly { readonly name: string; readonly online: Value; readonly historical: Value }[];
}

/** One lookup's result: the number of keys with each verdict. */
export interface VerifiedLookup {
  readonly from: string;
  readonly comparedAt: string;
  readonly keys: number;
  readonly equal: number;
  /** The equal keys that are null on both sides, for example because their rows are older than the lookback. */
  readonly bothNull: number;
  /** Keys that differ only because of rows within the allowed lag. */
  readonly excused: number;
  /** Keys whose newest row came after the last `materialize`. */
  readonly notMaterialized: number;
  /** Keys with no online row, although `materialize` has covered their rows. */
  readonly missing: number;
  readonly different: number;
  readonly examples: readonly Difference[];
  /** Present for a log whose last `materialize` ended before the time of the check. */
  readonly stale?: Staleness;
}

/** How far a log's served aggregations are behind its history. */
export interface Staleness {
  /** The time from the end of the last `materialize` to the time of the check. */
  readonly seconds: number;
  /** Keys whose served values differ from the historical ones at the time of the check. */
  readonly keys: number;
  /** The keys that were checked, including those first seen after that `materialize`. */
  readonly ofKeys: number;
}

const side = (prefix: string, index: number): Sql => identifier(`${prefix}_${index}`);

/**
 * The online and historical values of each key to check, read by the same code as `get-online` and `get-historical`.
 */
async function bothSides(
  workspace: Workspace,
  selected: Selected,
  { lookup, history }: OpenLookup,
  check: Check,
): Promise<Sql> {
  // Defaults are left out, because a default could hide a missing row.
  const named = (prefix: string, time: string): Lookup => ({
    ...lookup,
    keys: lookup.keys.map(({ type }, index) => ({ name: keyName(index), type })),
    time,
    outputs: lookup.outputs.map(({ feature, type }, index) => ({ feature, type, name: `${prefix}_${index}` })),
  });
  const reading = (...lookups: Lookup[]): Selected => ({
    model: selected.model,
    fullFeatureNames: false,
    service: { name: '', time: 'at', lookups, inputs: [], derived: [], exclude: [], onlineLookback: 'enforce' },
  });
  // A live log has no rows to list, so its keys are those of its history.
  const stored = await (isLive(history.view)
    ? workspace.stageEmpty('online', onlineColumns(history.view))
    : (await onlineStoreOf(workspace)).relation(workspace, history.view));
  const keys = await openQuery(workspace, subquery(keysToCheck(check, history, stored)), 'the keys', {});
  const { relation } = await lookUpOnline(workspace, reading(named('online', 'at')), keys, check.at);
  const columns = list(relation.columns.map(({ stored: name }) => identifier(name)));
  const online = await openQuery(workspace, subquery(sql`SELECT ${columns} FROM ${relation.from}`), 'the keys', {});
  // An online row that lags behind must still equal the historical value at that row's own time.
  const earlier = history.view.kind === 'table' && history.view.timestamp ? [named('earlier', 'behind_at')] : [];
  return (await retrieveFeatures(workspace, reading(named('historical', 'at'), ...earlier), online)).relation.from;
}

async function stalenessOf(
  workspace: Workspace,
  selected: Selected,
  open: OpenLookup,
  check: Check,
): Promise<Staleness | undefined> {
  const behind = check.at - comparedAt(check, open.history.view);
  if (behind <= 0n) return undefined;
  // With no record of a materialize, a log is compared at the time of the check.
  const compared = await bothSides(workspace, selected, open, { ...check, states: new Map() });
  const same = open.lookup.outputs.map(({ type }, index) =>
    sameInSql(side('online', index), side('historical', index), type, true),
  );
  const [row] = await workspace.engine.query(
    sql`SELECT count() AS keys, countIf(NOT (${allOf(same)})) AS stale FROM ${compared}`,
  );
  return { seconds: Number(behind) / 1e6, keys: asNumber(row?.stale), ofKeys: asNumber(row?.keys) };
}

function verdictOf({ lookup, history: { view } }: OpenLookup, { at, excusedAfter }: Check, same: readonly Sql[]): Sql {
  const timedTable = view.kind === 'table' && view.timestamp !== undefined;
  const unchanged = lookup.outputs.map(({ type }, index) =>
    sameInSql(side('online', index), side('earlier', index), type, false),
  );
  // Lookback and valid_until hide all of a row's values, which leaves nothing to check.
  const hidden = lookup.outputs.map((_, index) => sql`${side('online', index)} IS NULL`);
  const sound = timedTable
    ? sql`(ifNull(online_time <= newest, true) AND (behind_at IS NULL OR (${allOf(unchanged)}) OR (${allOf(hidden)})))`
    : sql`true`;
  // A row dated far in the future is not excused as lag: it would hide every real row until its time comes.
  const justPushed =
    timedTable && excusedAfter !== undefined
      ? sql`online_time > ${instantLiteral(excusedAfter)} AND online_time <= ${instantLiteral(now() + at - excusedAfter)}
    AND ifNull(online_time > newest, true)`
      : sql`false`;
  return sql`CASE
  WHEN ${allOf(same)} THEN 'equal'
  WHEN (recent AND ${sound} AND (settled IS NULL OR online_time >= settled)) OR (${justPushed}) THEN 'excused'
  WHEN ${isLive(view) ? allOf(hidden) : sql`online_time IS NULL`} AND any_covered THEN 'missing'
  WHEN pending AND ${sound} THEN 'not materialized yet'
  ELSE 'different'
END`;
}

/** Compares one lookup's online and historical values, key by key. `keys` holds those keys, named by `keyName`. */
export async function verifyLookup(
  workspace: Workspace,
  selected: Selected,
  open: OpenLookup,
  check: Check,
): Promise<{ verified: VerifiedLookup; keys: Sql }> {
  const { lookup, history } = open;
  const { view } = history;
  const compared = await bothSides(workspace, selected, open, check);
  const { rows: sides, slacks } = withRoundingSlack(open, compared, check.at);
  const same = lookup.outputs.map(
    ({ type }, index) =>
      sql`${sameInSql(side('online', index), side('historical', index), type, view.kind === 'events', slacks[index])} AS ${side('same', index)}`,
  );
  const verdict = verdictOf(
    open,
    check,
    same.map((_, index) => side('same', index)),
  );
  const judged = subquery(sql`SELECT *, ${list([...same, sql`${verdict} AS verdict`], ',\n')} FROM ${sides}`);
  const blank = allOf(lookup.outputs.map((_, index) => sql`${side('historical', index)} IS NULL`));
  const tallies = await workspace.engine.query(
    sql`SELECT verdict, count() AS keys, countIf(${blank}) AS blank FROM ${judged} GROUP BY verdict`,
  );
  const count = (wanted: string, of = 'keys'): number =>
    asNumber(tallies.find((row) => row.verdict === wanted)?.[of] ?? 0);
  const order = list([sql`verdict`, ...lookup.keys.map((_, index) => identifier(keyName(index)))]);
  const timeOf = (time: Value | undefined): string | undefined =>
    time && view.kind === 'table' && view.timestamp ? asText(time) : undefined;
  const examples: Difference[] = [];
  for (const fault of FAULTS.filter((one) => count(one) > 0)) {
    const rows = await workspace.engine.query(
      sql`SELECT * FROM ${judged} WHERE verdict = ${literal(fault)} ORDER BY ${order} LIMIT ${EXAMPLES}`,
    );
    for (const row of rows) {
      const features = lookup.outputs.map((output, index) => ({
        name: outputName(lookup, output, selected.fullFeatureNames),
        online: row[`online_${index}`] ?? null,
        historical: row[`historical_${index}`] ?? null,
      }));
      examples.push({
        verdict: fault,
        key: Object.fromEntries(lookup.keys.map(({ name }, index) => [name, row[keyName(index)] ?? null])),
        onlineTime: timeOf(row.online_time),
        historicalTime: timeOf(row.newest),
        features: features.filter((_, index) => !row[`same_${index}`]),
      });
    }
  }
  const verified = {
    from: view.name,
    comparedAt: formatInstant(comparedAt(check, view)),
    keys: tallies.reduce((sum, { keys }) => sum + asNumber(keys), 0),
    equal: count('equal'),
    bothNull: count('equal', 'blank'),
    excused: count('excused'),
    notMaterialized: count('not materialized yet'),
    missing: count('missing'),
    different: count('different'),
    examples,
  };
  const stale = await stalenessOf(workspace, selected, open, check);
  return { verified: stale ? { ...verified, stale } : verified, keys: compared };
}
