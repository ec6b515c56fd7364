import { queryCredentials } from './credentials.js';

// The one place that hides secrets. Code that reads a secret calls `rememberSecret`. Every `HindcastError`, every
// message to a `Reporter` and every report on the definitions passes through `maskSecrets`. Rows of data never do.

const MASK = '***';

/**
 * A password such as `default` or `1234` is also ordinary text. Masking it everywhere would garble messages and SQL,
 * and would give it away.
 */
const ORDINARY = /^([a-z]{1,10}|.{1,5})$/s;

/** ClickHouse and our own messages cut long text short with `...`. This much of a secret before the dots is masked. */
const MIN_PREFIX_LENGTH = 4;

/** The patterns that find each secret of this process, by the way in which it is written. */
const patterns = new Map<string, Set<string>>();
let anySecret: RegExp | undefined;

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** The ways in which a secret is written: as it is, and with the escapes of JSON, SQL and URLs added or removed. */
function escapedForms(secret: string): string[] {
  const unescaped = secret.replace(/''|\\(.)/gs, (_, character?: string) => character ?? "'");
  const decoded = new URLSearchParams(`v=${secret.replace(/[&+]/g, encodeURIComponent)}`).get('v') ?? secret;
  return [secret, unescaped, decoded].flatMap((text) => [
    text,
    JSON.stringify(text).slice(1, -1),
    text.replace(/['\\]/g, '\\$&'),
    new URLSearchParams({ v: text }).toString().slice(2),
  ]);
}

function patternOf(text: string, everywhere: boolean): string {
  if (!ORDINARY.test(text)) return escaped(text);
  if (everywhere) return `(?<![A-Za-z0-9])${escaped(text)}(?![A-Za-z0-9])`;
  const places = ["'_'", '‘_’', '$_$', ':_@', '=_&', '=_;', "=_'"].map((place) => [...place].map(escaped));
  return places.map(([before, , after]) => `(?<=${before})${escaped(text)}(?=${after})`).join('|');
}

/**
 * Hides a value in all later output of this process. One that is also an ordinary word is hidden only where a
 * credential stands, as in an SQL string or a URL, unless `everywhere` is set.
 */
export function rememberSecret(secret: string, { everywhere = false }: { readonly everywhere?: boolean } = {}): void {
  if (secret.trim() === '' || secret === MASK) return;
  for (const text of escapedForms(secret)) {
    const [known, pattern] = [patterns.get(text) ?? new Set<string>(), patternOf(text, everywhere)];
    if (!known.has(pattern)) anySecret = undefined;
    patterns.set(text, known.add(pattern));
  }
}

/** Hides the credentials of a user's query in all later output. */
export function rememberQuerySecrets(query: string): void {
  for (const credential of queryCredentials(query)) rememberSecret(credential);
}

function maskCutSecret(piece: string): string {
  for (const secret of patterns.keys()) {
    if (ORDINARY.test(secret)) continue;
    for (let length = Math.min(secret.length - 1, piece.length); length >= MIN_PREFIX_LENGTH; length--) {
      if (piece.endsWith(secret.slice(0, length))) return `${piece.slice(0, -length)}${MASK}`;
    }
  }
  return piece;
}

export function maskSecrets(text: string): string {
  if (patterns.size === 0) return text;
  // The longest comes first, since one secret may contain another.
  anySecret ??= new RegExp(
    [...patterns]
      .sort(([a], [b]) => b.length - a.length)
      .flatMap(([, known]) => [...known])
      .join('|'),
    'g',
  );
  const pieces = text.replace(anySecret, MASK).split('...');
  return pieces.map((piece, index) => (index < pieces.length - 1 ? maskCutSecret(piece) : piece)).join('...');
}

function maskInPlace(data: object): void {
  for (const [key, value] of Object.entries(data)) {
    if (typeof value === 'string') Reflect.set(data, key, maskSecrets(value));
    else if (typeof value === 'object' && value !== null) maskInPlace(value);
  }
}

/** A copy of plain data, such as a plan, with the secrets masked in each of its strings. */
export function withoutSecrets<T>(data: T): T {
  if (patterns.size === 0) return data;
  const copy = { data: structuredClone(data) };
  maskInPlace(copy);
  return copy.data;
}
