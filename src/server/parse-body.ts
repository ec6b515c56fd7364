import { isUtf8 } from 'node:buffer';
import { messageOf } from '../shared/errors.js';
import { isRecord } from '../values/value.js';
import { noteOrigin } from './document-cells.js';
import { HttpError } from './http-error.js';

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

/** Reads a request's body as JSON, keeping every int64 exact and every object in its order. */
export function parseBody(body: Buffer): unknown {
  if (!isUtf8(body)) throw new HttpError(400, 'the body is not UTF-8 text. Send JSON, uncompressed.');
  const text = body.toString('utf8', body[0] === 0xef && body[1] === 0xbb ? 3 : 0);
  try {
    const parsed: unknown = JSON.parse(NEEDS_REWRITE.test(text) ? text.replace(TOKEN, exact) : text);
    for (const [key, member] of isRecord(parsed) ? Object.entries(parsed) : [])
      if (isRecord(member)) noteOrigin(member, text, key);
    return parsed;
  } catch (error) {
    throw new HttpError(400, `the body is not valid JSON: ${messageOf(error)}.`);
  }
}
