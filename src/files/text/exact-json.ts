import { type Members, readObject, skipSpace } from './json-text.js';

/** A quick test for anything that `JSON.parse` would round, reject or reorder. A false match only costs time. */
const NEEDS_REWRITE = /\d{16}|\d[eE][+-]?\d{3}|NaN|Infinity|\d"\s*:/;
/** Strings are matched first, so that nothing inside one is mistaken for a number. */
const TOKEN = /"\d+"\s*:|"[^"\\]*(?:\\.[^"\\]*)*"?|-?Infinity|NaN|-?\d[\d.eE+-]*/gs;
const ROW_LABEL = /^"\d+"\s*:$/;
const LONG_INTEGER = /^-?[1-9]\d{15,}$/;

/**
 * Rewrites one token so that `JSON.parse` loses nothing. A number that a double cannot hold is quoted, which is safe
 * because values take their types from the definitions. A bare NaN, which Python writes for a missing pandas value,
 * becomes null. An integer key, such as a pandas row label, gets a leading space: JavaScript would otherwise sort such
 * keys, and row order decides which of two tied rows wins. Column names are matched ignoring outer spaces, so the space
 * does no harm there.
 */
function exact(token: string): string {
  if (token === 'NaN') return 'null';
  if (ROW_LABEL.test(token)) return `" ${token.slice(1)}`;
  return LONG_INTEGER.test(token) || Math.abs(Number(token)) === Infinity ? `"${token}"` : token;
}

/** Parses the JSON of a request or a message, keeping every int64 exact and every object in its order. */
export function parseExactJson(text: string): unknown {
  return JSON.parse(NEEDS_REWRITE.test(text) ? text.replace(TOKEN, exact) : text);
}

/** The members of a JSON object as text. Of two with one key the last counts, as in `JSON.parse`. */
export function membersOf(json: string): Map<string, string> {
  const members: Members = [];
  readObject(json, skipSpace(json, 0), members);
  return new Map(members);
}
