import { distance } from 'fastest-levenshtein';

const MAX_LISTED = 12;

/** Synonyms from pandas, Feast and SQL. By edit distance alone, "mean" would suggest "min" rather than "avg". */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
  avg: ['mean', 'average'],
  stddev: ['std', 'stdev'],
  variance: ['var'],
  count_distinct: ['nunique', 'distinct', 'uniq'],
  int64: ['int', 'integer', 'long', 'bigint'],
  float64: ['float', 'double'],
  string: ['str', 'text', 'varchar'],
  bool: ['boolean'],
  timestamp: ['datetime', 'timestamp_field'],
  lookback: ['ttl', 'lookback_window'],
};

export function quote(text: string): string {
  return JSON.stringify(text);
}

/** A whole number with commas between its thousands. `toLocaleString` would spend 10 ms on loading locale data. */
export function grouped(count: number | bigint): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : nouns}`;
}

/** Formats a percentage. It never rounds to 0% or 100%, because one miss in a million may matter to the reader. */
export function share(part: number, whole: number): string {
  const percent =
    part === 0 || part === whole ? (100 * part) / whole : Math.min(99.9, Math.max(0.1, (100 * part) / whole));
  return `${Number(percent.toFixed(1))}%`;
}

/** Edit distance that ignores letter case, and counts the right letters in the wrong order as one edit. */
function typoDistance(typed: string, meant: string): number {
  const [a, b] = [typed.toLowerCase(), meant.toLowerCase()];
  const shuffled = a !== b && a.length === b.length && [...a].sort().join('') === [...b].sort().join('');
  return shuffled ? 1 : distance(a, b);
}

/** A hint for a name that was not found: the nearest known name, or else the known names. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return 'None is defined.';
  const synonym = known.find(
    (one) => Object.hasOwn(OTHER_NAMES, one) && OTHER_NAMES[one]?.includes(name.toLowerCase()),
  );
  if (synonym !== undefined) return `Did you mean ${quote(synonym)}?`;
  const [nearest] = known.toSorted((a, b) => typoDistance(name, a) - typoDistance(name, b));
  if (nearest !== undefined && typoDistance(name, nearest) <= Math.max(1, Math.ceil(name.length / 3))) {
    return `Did you mean ${quote(nearest)}?`;
  }
  return `Choose from: ${known.slice(0, MAX_LISTED).join(', ')}${known.length > MAX_LISTED ? ', ...' : '.'}`;
}
