import { grouped, plural, share } from '../../shared/wording.js';
import { roughDuration, shortTime } from '../wording.js';
import type { CheckedTable, FreshnessCheck } from './check.js';
import type { ValueCheck } from './value-checks.js';

const MAX_LIMIT_LENGTH = 60;

/** One check in words, as both the command and the catalog show it. */
export interface CheckLine {
  readonly ok: boolean;
  /** The column, or `freshness`. */
  readonly subject: string;
  readonly rule: string;
  readonly found: string;
}

function freshnessLine({ ok, limit, newest, ageSeconds = 0 }: FreshnessCheck, { laterRows }: CheckedTable): CheckLine {
  const none = laterRows > 0 ? 'no row by then' : 'no rows';
  const found = newest ? `the newest row is ${roughDuration(ageSeconds * 1000)} old (${shortTime(newest)})` : none;
  return { ok, subject: 'freshness', rule: `at most ${limit} old`, found };
}

function finding({ check, offending }: ValueCheck, rows: number): string {
  if (rows === 0) return 'no rows';
  const part = `${grouped(offending)} of ${plural(rows, 'row')}`;
  if (check === 'max_null_share') return `null in ${part} (${share(offending, rows)})`;
  return offending === 0 ? '' : `broken by ${part}`;
}

function valueCheckLine(result: ValueCheck, rows: number): CheckLine {
  const letters = [...result.limit];
  const limit = letters.length > MAX_LIMIT_LENGTH ? `${letters.slice(0, MAX_LIMIT_LENGTH).join('')}…` : result.limit;
  return { ok: result.ok, subject: result.column, rule: `${result.check} ${limit}`, found: finding(result, rows) };
}

export function checkLines(table: CheckedTable): CheckLine[] {
  return [
    ...(table.freshness ? [freshnessLine(table.freshness, table)] : []),
    ...table.checks.map((result) => valueCheckLine(result, table.rows)),
  ];
}
