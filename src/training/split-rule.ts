import type { Engine } from '../engine/engine.js';
import { checkTimezone } from '../files/values/read-column.js';
import { DURATION_HINT, type Duration, parseDuration } from '../shared/duration.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, type Instant, isLocalTime, requireInstant } from '../shared/instant.js';
import { quote } from '../shared/wording.js';
import { sql } from '../sql/sql.js';
import { fromLocalTime } from '../values/parsing/local-time.js';

/** A figure for the train part, and one for the validation part if there is one. The test part takes the rest. */
export interface Cuts<T> {
  readonly train: T;
  readonly validation?: T;
}

export type SplitRule =
  | { readonly kind: 'time'; readonly ends: Cuts<Instant> }
  | { readonly kind: 'random'; readonly shares: Cuts<number> }
  | { readonly kind: 'group'; readonly column: string; readonly shares: Cuts<number> };

function cutsOf<T>(text: string, parse: (item: string) => T): Cuts<T> {
  const [train = '', validation, ...rest] = text.split(',').map((item) => item.trim());
  if (rest.length === 0)
    return { train: parse(train), validation: validation === undefined ? undefined : parse(validation) };
  throw new HindcastError(
    `--split: ${quote(text)} has too many values. Give one for the train part and one for the validation part: the test part is the rest.`,
  );
}

function shareOf(text: string): number {
  const share = /^0?\.\d+$/.test(text) ? Number(text) : 0;
  if (share > 0 && share < 1) return share;
  throw new HindcastError(`--split: ${quote(text)} is not a share. Give one between 0 and 1, such as 0.8.`);
}

function sharesOf(text: string): Cuts<number> {
  const shares = cutsOf(text, shareOf);
  if (shares.train + (shares.validation ?? 0) < 1) return shares;
  throw new HindcastError(
    `--split: the shares ${text} leave nothing for the test part. They are the train and validation parts', such as 0.7,0.15.`,
  );
}

function endsOf(text: string): Cuts<Instant> {
  return cutsOf(text, (time) => requireInstant(time, '--split'));
}

export function parseSplitRule(text: string): SplitRule {
  const [, kind, rest = ''] = /^(\w+):(.*)$/s.exec(text) ?? [];
  if (kind === 'time') return { kind, ends: endsOf(rest) };
  if (kind === 'random') return { kind, shares: sharesOf(rest) };
  const colon = rest.lastIndexOf(':');
  if (kind === 'group' && colon > 0)
    return { kind, column: rest.slice(0, colon), shares: sharesOf(rest.slice(colon + 1)) };
  throw new HindcastError(
    `--split: ${quote(text)} is not a rule. Write time:2025-03-01, random:0.8 or group:COLUMN:0.8. A second value, as in random:0.7,0.15, adds a validation part.`,
  );
}

/** Converts a `time:` rule's times with no offset to UTC, reading them in `timezone` just as the rows' times are read. */
async function inUtc(engine: Engine, text: string, timezone: string | undefined): Promise<string> {
  if (parseSplitRule(text).kind !== 'time' || timezone === undefined) return text;
  checkTimezone({ timezone });
  const convert = async (time: string): Promise<string> => {
    if (!isLocalTime(time)) return time;
    const micros = fromLocalTime(sql`toInt64(${requireInstant(time, '--split')})`, { timezone, rounding: 'down' });
    const [row] = await engine.query(sql`SELECT ${micros} AS micros`);
    return formatInstant(BigInt(String(row?.micros)));
  };
  const times: string[] = [];
  for (const time of text.slice('time:'.length).split(',')) times.push(await convert(time.trim()));
  return `time:${times.join(',')}`;
}

export interface SplitOptions {
  /**
   * `time:TIME`, `random:0.8` or `group:COLUMN:0.8`. A second value, as in `time:A,B` or `random:0.7,0.15`, adds a
   * validation part. With no rule, every row is a train row.
   */
  readonly split?: string;
  /**
   * A duration such as `30d`. A time split leaves out the rows that lie less than this before a boundary. Default: the
   * label's horizon, else 0.
   */
  readonly gap?: string;
}

/** What the caller asked for. */
export interface SplitRequest {
  /** The rule as a version stores it. */
  readonly text: string | null;
  readonly rule?: SplitRule;
  readonly gap?: Duration;
}

function parseGap(text: string, rule: SplitRule | undefined): Duration {
  if (rule?.kind !== 'time') throw new HindcastError('--gap goes with a time split. Pass --split time:TIME.');
  const gap = text === '0' ? 0 : parseDuration(text);
  if (gap !== undefined) return gap;
  throw new HindcastError(`--gap: ${quote(text)} is not a duration. ${DURATION_HINT}`);
}

export async function readSplitOptions(
  engine: Engine,
  { split, gap, timezone }: SplitOptions & { readonly timezone?: string },
): Promise<SplitRequest> {
  const text = split === undefined ? null : await inUtc(engine, split, timezone);
  const rule = text === null ? undefined : parseSplitRule(text);
  if (rule?.kind === 'time' && rule.ends.validation !== undefined && rule.ends.validation <= rule.ends.train) {
    throw new HindcastError(
      `--split: the times of ${quote(split ?? '')} are out of order. The train part ends at the first, and the validation part at the second.`,
    );
  }
  return { text, rule, gap: gap === undefined ? undefined : parseGap(String(gap), rule) };
}
