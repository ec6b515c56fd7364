import { isNumber, isSafeNumber, LosslessNumber } from 'lossless-json';
import { isRecord, type Value } from './value.js';

// JSON between text and JavaScript values, with every digit kept. `parsing/parse-json.ts` has the same rules in SQL.

/** JSON as a caller wrote it. A plain string given for a `json` value is a JSON string instead. */
export class JsonText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** These patterns work in both JavaScript and RE2. */
export const JSON_STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
export const JSON_NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
export const JSON_SPACE = String.raw`[ \t\r\n]+`;

/** ClickHouse's parser stops a little deeper than this. */
const MAX_DEPTH = 1000;

const NAN = new RegExp(`(${JSON_STRING})|NaN`, 'gs');
const SPACE = new RegExp(`(${JSON_STRING})|${JSON_SPACE}`, 'gs');
const NUMBER = new RegExp(`${JSON_STRING}|(${JSON_NUMBER})`, 'gs');
const MAY_BE_ROUNDED = /[\d.]{16}|\d[eE][+-]?\d{3}/;

/** JSON text without spaces, and with null for the NaN that Python writes. Undefined if it is not JSON. */
export function compactJson(text: string): string | undefined {
  const json = text.replace(NAN, (_, quoted) => quoted ?? 'null');
  try {
    JSON.parse(json);
  } catch {
    return undefined;
  }
  return json.replace(SPACE, '$1');
}

/** The digits of a `LosslessNumber`, even of one that has been cloned or comes from another copy of its package. */
export function exactDigits(value: unknown): string | undefined {
  if (!isRecord(value) || value.isLosslessNumber !== true) return undefined;
  return typeof value.value === 'string' && isNumber(value.value) ? value.value : undefined;
}

/** Writes a value as JSON. Undefined if it holds something that JSON cannot, such as an infinity, a Map or itself. */
export function writeJson(value: unknown, depth = 0): string | undefined {
  if (value === null || value === undefined || Number.isNaN(value)) return 'null';
  if (value instanceof JsonText) return compactJson(value.text);
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? JSON.stringify(value) : undefined;
  if (typeof value === 'string' || value instanceof Date) return JSON.stringify(value);
  if (typeof value !== 'object' || depth >= MAX_DEPTH) return undefined;
  const digits = exactDigits(value);
  if (digits !== undefined) return digits;
  const parts: string[] = [];
  const isArray = Array.isArray(value);
  if (!isArray && Object.prototype.toString.call(value) !== '[object Object]') return undefined;
  for (const [key, item] of isArray ? value.entries() : Object.entries(value)) {
    const json = writeJson(item, depth + 1);
    if (json === undefined) return undefined;
    parts.push(isArray ? json : `${JSON.stringify(key)}:${json}`);
  }
  return isArray ? `[${parts.join(',')}]` : `{${parts.join(',')}}`;
}

/** Whether a double gives back the number that these digits spell. */
const fitsDouble = (digits: string): boolean =>
  /^-?\d+$/.test(digits) ? Number.isSafeInteger(Number(digits)) : isSafeNumber(digits);

const exactNumber = (digits: string): Value => (/^-?\d+$/.test(digits) ? BigInt(digits) : new LosslessNumber(digits));

/** Parses valid JSON. A number that a double would round goes to `keep`, by default to be a bigint or a `LosslessNumber`. */
export function readJson(text: string, keep: (digits: string) => Value = exactNumber): Value {
  if (!MAY_BE_ROUNDED.test(text)) return JSON.parse(text);
  // Such a number passes through the parser as a string, behind a prefix that no string of the text has.
  const prefix = `${Math.random()}:`;
  const quoted = text.replace(NUMBER, (token, digits) =>
    !digits || fitsDouble(digits) ? token : `"${prefix}${digits}"`,
  );
  return JSON.parse(quoted, (_, item) =>
    typeof item === 'string' && item.startsWith(prefix) ? keep(item.slice(prefix.length)) : item,
  );
}
