import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { markedEncoding } from '../../shared/encoding.js';
import { HindcastError, messageOf } from '../../shared/errors.js';
import { isRecord } from '../../values/value.js';
import { complete, decode, fieldNumbers } from '../protobuf-shape.js';
import { BOOKKEEPING, type Registry, RegistryShape } from './registry-shape.js';

export const DUMP_ADVICE =
  'In the Feast repo, run "feast registry-dump > registry.json", and then "hindcast import feast registry.json".';

export interface RegistryFile {
  readonly registry: Registry;
  /** A dump holds one project, and its objects need not name it. */
  readonly dumpOf?: string;
  /** The names or numbers of top-level fields that a later Feast added. */
  readonly unknown: readonly string[];
}

/** The text of a file that a person may have saved as UTF-16, as PowerShell's `>` does. */
export function textOf(bytes: Buffer, path: string): string {
  const text = iconv.decode(bytes, markedEncoding(bytes) ?? 'utf-8');
  if (text.includes('\ufffd')) throw new HindcastError(`${path} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  return text;
}

function checked(data: unknown, path: string): Registry {
  const refuse = (place: string): Error =>
    new HindcastError(`${path} is not a Feast registry: the value at ${place || '/'} has another form. ${DUMP_ADVICE}`);
  return complete(RegistryShape, data, refuse);
}

function readDump(text: string, path: string): RegistryFile {
  // Feast's warnings come before the JSON if standard error went to the same file.
  const json = text.slice(Math.max(0, text.search(/^[ \t]*\{/m)));
  let data: unknown;
  try {
    data = JSON.parse(json);
  } catch (error) {
    // The parser's own message quotes the file, which may hold a secret.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const before = text.slice(0, text.length - json.length + Number(position));
    const place = position === undefined ? '' : ` at line ${before.split('\n').length}`;
    throw new HindcastError(`${path} is not valid JSON${place}. ${DUMP_ADVICE}`);
  }
  if (!isRecord(data) || typeof data.project !== 'string') {
    throw new HindcastError(`${path} is not a dump of a Feast registry, since it names no "project". ${DUMP_ADVICE}`);
  }
  const unknown = Object.keys(data).filter((key) => !(key in RegistryShape.properties || BOOKKEEPING.includes(key)));
  return { registry: checked(data, path), dumpOf: data.project, unknown };
}

function readBinary(bytes: Buffer, path: string): RegistryFile {
  let data: unknown;
  let numbers: number[];
  try {
    data = decode(RegistryShape, bytes);
    numbers = fieldNumbers(bytes);
  } catch {
    throw new HindcastError(`${path} is damaged, or is not a Feast registry. ${DUMP_ADVICE}`);
  }
  const known = [...BOOKKEEPING, ...Object.values(RegistryShape.properties).map(({ field }) => field)];
  const unknown = numbers.filter((number) => !known.includes(number)).map((number) => `field ${number}`);
  return { registry: checked(data, path), unknown };
}

/** Reads a `registry.db` or the JSON of `feast registry-dump`. The content says which it is. */
export function readRegistry(path: string): RegistryFile {
  const bytes = readFileSync(path);
  if (bytes.length === 0) throw new HindcastError(`${path} is empty. Run "feast apply" first. ${DUMP_ADVICE}`);
  if (bytes.toString('latin1', 0, 15) === 'SQLite format 3') {
    throw new HindcastError(`${path} is a SQLite database: a SQL registry, or an online store. ${DUMP_ADVICE}`);
  }
  // Protobuf writes small numbers and lengths as control characters, which JSON cannot hold.
  const isText = markedEncoding(bytes) !== undefined || !bytes.some((byte) => byte < 27 && ![9, 10, 13].includes(byte));
  return isText ? readDump(textOf(bytes, path), path) : readBinary(bytes, path);
}
