import { isUtf8 } from 'node:buffer';
import { parseExactJson } from '../files/text/exact-json.js';
import { messageOf } from '../shared/errors.js';
import { isRecord } from '../values/value.js';
import { noteOrigin } from './document-cells.js';
import { HttpError } from './http-error.js';

/** Reads a request's body as JSON, keeping every int64 exact and every object in its order. */
export function parseBody(body: Buffer): unknown {
  if (!isUtf8(body)) throw new HttpError(400, 'the body is not UTF-8 text. Send JSON, uncompressed.');
  const text = body.toString('utf8', body[0] === 0xef && body[1] === 0xbb ? 3 : 0);
  try {
    const parsed = parseExactJson(text);
    for (const [key, member] of isRecord(parsed) ? Object.entries(parsed) : [])
      if (isRecord(member)) noteOrigin(member, text, key);
    return parsed;
  } catch (error) {
    throw new HttpError(400, `the body is not valid JSON: ${messageOf(error)}.`);
  }
}
