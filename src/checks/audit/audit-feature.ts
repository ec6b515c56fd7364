import { readsTime } from '../../definitions/service-columns.js';
import type { Engine } from '../../engine/engine.js';
import { formatInstant } from '../../shared/instant.js';
import type { OpenLookup } from '../../sources/open-history.js';
import { ROW, storedName } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { asNumber, type Row, type Value } from '../../values/value.js';
import type { AuditedColumn } from './audit-file.js';
import { isWrong } from './trace-cells.js';

const EXAMPLES = 3;

export interface AuditExample {
  readonly verdict: 'leaked' | 'stale' | 'unexplained';
  /** The row's place among the file's rows, from 1. */
  readonly row: number;
  /** Its keys and time. */
  readonly entity: Row;
  readonly given: Value;
  readonly expected: Value;
  /**
   * The time of the nearest stored row with the given value. For an aggregation, the nearest time at which it had that
   * value.
   */
  readonly valueFrom?: string;
}

export interface AuditedFeature {
  readonly name: string;
  readonly correct: number;
  readonly leaked: number;
  readonly stale: number;
  readonly unexplained: number;
  /**
   * Cells whose value is in both a later and an earlier row. They count as leaked, unless the column's other wrong
   * cells are more often stale than leaked.
   */
  readonly ambiguous: number;
  /** How far into the future of their entity rows the leaked values come from. */
  readonly reachSeconds?: { readonly median: number; readonly max: number };
  /** Set when the file's floats were rounded. They were then compared to at most this many decimals. */
  readonly decimals?: number;
  readonly examples: readonly AuditExample[];
}

interface Findings {
  /** The retrieval's result, with the file's cells. */
  readonly result: Sql;
  readonly column: AuditedColumn;
  readonly rows: number;
  readonly wrong: number;
  readonly asKnown: boolean;
  /** `open` and `trace` (from `traceCells`) are absent for a derived feature, whose value is in no stored row. */
  readonly open?: OpenLookup;
  readonly trace?: Sql;
}

const NO_TRACE = sql`(SELECT toUInt64(0) AS _hc_row, 0 AS _hc_at, toNullable(0) AS _hc_later, toNullable(0) AS _hc_earlier WHERE false)`;

async function examplesOf(
  engine: Engine,
  { result, column, open, asKnown }: Findings,
  verdict: AuditExample['verdict'],
  cells: Sql,
): Promise<AuditExample[]> {
  const picked = await engine.query(sql`${cells} ORDER BY ${ROW} LIMIT ${EXAMPLES}`);
  const timed = open !== undefined && readsTime(open.history.view, asKnown ? 'as-known' : 'timed');
  const names = [...(open?.lookup.keys.map(({ name }) => name) ?? []), ...(timed ? [open.lookup.time] : [])];
  const shown = [column.given, column.expected, ...names.map((name) => identifier(storedName(name)))];
  const positions = picked.map((row) => sql`${BigInt(String(row._hc_row))}`);
  const rows = await engine.query(
    sql`SELECT ${list(shown.map((value, index) => sql`${value} AS _hc_${index}`))} FROM ${result} WHERE ${ROW} IN (${list(positions)}) ORDER BY ${ROW}`,
  );
  // `ROW` increases through the file but may have gaps, so count rows to get each example's row number.
  const [places] = await engine.query(
    sql`SELECT ${list(positions.map((position, index) => sql`countIf(${ROW} <= ${position}) AS _hc_${index}`))} FROM ${result}`,
  );
  return rows.map((row, index) => {
    const time = picked[index]?._hc_origin;
    return {
      verdict,
      row: asNumber(places?.[`_hc_${index}`]),
      entity: Object.fromEntries(names.map((name, place) => [name, row[`_hc_${place + 2}`] ?? null])),
      given: row._hc_0 ?? null,
      expected: row._hc_1 ?? null,
      ...(timed && typeof time === 'bigint' ? { valueFrom: formatInstant(time) } : {}),
    };
  });
}

/** Classifies one column's wrong cells as leaked, stale or unexplained, and picks a few examples of each. */
export async function auditFeature(engine: Engine, findings: Findings): Promise<AuditedFeature> {
  const { result, column, rows, wrong, trace = NO_TRACE } = findings;
  const base = { name: column.name, correct: rows - wrong, leaked: 0, stale: 0, unexplained: 0, ambiguous: 0 };
  const rounding = column.rounded ? { decimals: column.decimals } : {};
  if (wrong === 0) return { ...base, ...rounding, examples: [] };
  const [later, earlier] = [sql`_hc_later IS NOT NULL`, sql`_hc_earlier IS NOT NULL`];
  const [counts] = await engine.query(sql`SELECT
  countIf(${later} AND NOT ${earlier}) AS later, countIf(${earlier} AND NOT ${later}) AS earlier,
  countIf(${later} AND ${earlier}) AS ambiguous
FROM ${trace}`);
  const [onlyLater = 0, onlyEarlier = 0, ambiguous = 0] = [counts?.later, counts?.earlier, counts?.ambiguous].map(
    asNumber,
  );
  // A column usually has one kind of fault, so ambiguous cells follow the majority of the unambiguous ones.
  const leansStale = onlyEarlier > onlyLater;
  const isLeaked = leansStale ? sql`${later} AND NOT ${earlier}` : later;
  const leaked = onlyLater + (leansStale ? 0 : ambiguous);
  const stale = onlyEarlier + (leansStale ? ambiguous : 0);
  const unexplained = wrong - leaked - stale;
  const traced = sql`SELECT ${ROW} FROM ${trace} WHERE ${later} OR ${earlier}`;
  const classes = [
    ['leaked', leaked, sql`SELECT ${ROW}, _hc_later AS _hc_origin FROM ${trace} WHERE ${isLeaked}`],
    [
      'stale',
      stale,
      sql`SELECT ${ROW}, _hc_earlier AS _hc_origin FROM ${trace} WHERE ${earlier} AND NOT (${isLeaked})`,
    ],
    [
      'unexplained',
      unexplained,
      sql`SELECT ${ROW} FROM ${result} WHERE ${isWrong(column)} AND ${ROW} NOT IN (${traced})`,
    ],
  ] as const;
  const examples: AuditExample[] = [];
  for (const [verdict, count, cells] of classes) {
    if (count > 0) examples.push(...(await examplesOf(engine, findings, verdict, cells)));
  }
  const feature = { ...base, leaked, stale, unexplained, ambiguous, ...rounding };
  if (leaked === 0) return { ...feature, examples };
  const [reach] = await engine.query(
    sql`SELECT quantileExactLow(_hc_later - _hc_at) / 1e6 AS median, max(_hc_later - _hc_at) / 1e6 AS max FROM ${trace} WHERE ${isLeaked}`,
  );
  return { ...feature, reachSeconds: { median: asNumber(reach?.median), max: asNumber(reach?.max) }, examples };
}
