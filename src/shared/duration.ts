/** A length of time in milliseconds. */
export type Duration = number;

const UNITS: Readonly<Record<string, Duration>> = {
  w: 604_800_000,
  d: 86_400_000,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
};

/** The number of digits is limited so that any time minus any duration fits in 64 bits of microseconds. */
export const DURATION_PATTERN = '\\d{1,12}(?:ms|s)|\\d{1,9}[mh]|\\d{1,7}[dw]';

const DURATION = new RegExp(`^(?:${DURATION_PATTERN})$`);

export const DURATION_HINT = 'Write a whole number and a unit: 500ms, 90s, 15m, 12h, 7d or 2w.';

export function parseDuration(text: string): Duration | undefined {
  const unit = DURATION.test(text) ? UNITS[text.replace(/^\d+/, '')] : undefined;
  return unit === undefined ? undefined : Number.parseInt(text, 10) * unit;
}

/** Formats a duration in the largest unit, up to days, that divides it exactly. */
export function formatDuration(duration: Duration): string {
  if (duration === 0) return '0s';
  const [name, size] = Object.entries(UNITS).find(([unit, size]) => unit !== 'w' && duration % size === 0) ?? ['ms', 1];
  return `${duration / size}${name}`;
}

export function toMicroseconds(duration: Duration): bigint {
  return BigInt(duration) * 1000n;
}
