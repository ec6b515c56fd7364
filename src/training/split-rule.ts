import type { Engine } from '../engine/engine.js';
import { checkTimezone } from '../files/values/read-column.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, type Instant, isLocalTime, requireInstant } from '../shared/instant.js';
import { quote } from '../shared/wording.js';
import { sql } from '../sql/sql.js';
import { fromLocalTime } from '../values/parsing/local-time.js';

export type SplitRule =
  | { readonly kind: 'time'; readonly before: Instant }
  | { readonly kind: 'random'; readonly share: number }
  | { readonly kind: 'group'; readonly column: string; readonly share: number };

function shareOf(text: string): number {
  const share = /^0?\.\d+$/.test(text) ? Number(text) : 0;
  if (share > 0 && share < 1) return share;
  throw new HindcastError(
    `--split: ${quote(text)} is not a share. Give the train part's, between 0 and 1, such as 0.8.`,
  );
}

export function parseSplitRule(text: string): SplitRule {
  const [, kind, rest = ''] = /^(\w+):(.*)$/s.exec(text) ?? [];
  if (kind === 'time') return { kind, before: requireInstant(rest, '--split') };
  if (kind === 'random') return { kind, share: shareOf(rest) };
  const colon = rest.lastIndexOf(':');
  if (kind === 'group' && colon > 0)
    return { kind, column: rest.slice(0, colon), share: shareOf(rest.slice(colon + 1)) };
  throw new HindcastError(
    `--split: ${quote(text)} is not a rule. Write time:2025-03-01, random:0.8 or group:COLUMN:0.8.`,
  );
}

/** Converts a `time:` rule with no offset to UTC, reading it in `timezone` just as the rows' own times are read. */
export async function inUtc(engine: Engine, text: string, timezone: string | undefined): Promise<string> {
  const rule = parseSplitRule(text);
  if (timezone === undefined || rule.kind !== 'time' || !isLocalTime(text.slice('time:'.length))) return text;
  checkTimezone({ timezone });
  const micros = fromLocalTime(sql`toInt64(${rule.before})`, { timezone, rounding: 'down' });
  const [row] = await engine.query(sql`SELECT ${micros} AS micros`);
  return `time:${formatInstant(BigInt(String(row?.micros)))}`;
}
