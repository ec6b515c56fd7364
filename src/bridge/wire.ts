import { LosslessNumber } from 'lossless-json';
import { describeFailure } from '../cli/failure.js';
import { DefinitionsError, type Diagnostic } from '../definitions/diagnostic.js';
import { type ErrorKind, HindcastError, messageOf } from '../shared/errors.js';
import { isRecord } from '../values/value.js';

// A message is one line of JSON. Tables do not travel in messages: they are Arrow files, which messages name.
// python/src/hindcast/_wire.py is the other side.

export interface Request {
  readonly method: string;
  /** Each method declares the type of its own options. */
  readonly options: never;
}

export interface Failure {
  readonly message: string;
  /** Absent for a bug or an error of the operating system. */
  readonly kind?: ErrorKind;
  readonly diagnostics?: readonly Diagnostic[];
}

/** A request gets any number of remarks (progress, summaries and warnings), and then one result or error. */
export type Message =
  | { readonly progress: string | null }
  | { readonly info: string }
  | { readonly warning: string }
  | { readonly result: unknown }
  | { readonly error: Failure };

export function failureOf(error: unknown): Failure {
  return {
    message: describeFailure(error) ?? messageOf(error),
    kind: error instanceof HindcastError ? error.kind : undefined,
    diagnostics: error instanceof DefinitionsError ? error.diagnostics : undefined,
  };
}

/** Python reads integers of any size, `NaN` and `Infinity`, so all of them are written bare. */
function jsonText(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null || value instanceof LosslessNumber)
    return Object.is(value, -0) ? '-0.0' : String(value ?? null);
  if (Array.isArray(value)) return `[${value.map(jsonText)}]`;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${jsonText(member)}`)}}`;
}

export function encode(message: Message): string {
  return `${jsonText(message)}\n`;
}

/** Python wraps bytes, and the numbers that `JSON.parse` would round or refuse, in objects with these keys. */
const [INTEGER, FLOAT, BYTES] = ['\0int', '\0float', '\0bytes'];

function unwrap(_: string, value: unknown): unknown {
  if (!isRecord(value)) return value;
  if (typeof value[INTEGER] === 'string') return BigInt(value[INTEGER]);
  if (typeof value[BYTES] === 'string') return Buffer.from(value[BYTES], 'hex');
  return typeof value[FLOAT] === 'string' ? Number(value[FLOAT]) : value;
}

export function decode(line: string): Request {
  return line.includes('{"\\u0000') ? JSON.parse(line, unwrap) : JSON.parse(line);
}
