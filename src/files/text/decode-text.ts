import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream, readFileSync, statSync } from 'node:fs';
import { firstLineNotUtf8, markedEncoding, standardEncoding } from '../../shared/encoding.js';
import { HindcastError } from '../../shared/errors.js';
import type { Reporter } from '../../shared/reporter.js';
import { quote } from '../../shared/wording.js';

const CHUNK_BYTES = 256 << 10;
const WESTERN = 'windows-1252';

const ENCODING_HINT = 'Save it as UTF-8, or name its encoding with --encoding ("encoding:" in a source)';

/** Tests on bytes read as Latin-1: sequences that indicate UTF-8, and sequences that indicate a non-Latin script. */
const UTF8_LETTER = /[\xc2-\xc5][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}/;
const OTHER_SCRIPT = /[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]/;

export function countLines(text: string): number {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) if (text[at + 1] !== '\n') lines++;
  return lines;
}

/** A file's bytes in pieces that do not end inside a UTF-8 character. */
async function* wholeCharacters(path: string): AsyncGenerator<Buffer> {
  let held = Buffer.alloc(0);
  // Setting up a stream takes longer than reading a small file.
  const small = statSync(path).size <= CHUNK_BYTES;
  for await (const chunk of small ? [readFileSync(path)] : createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
    const bytes = Buffer.concat([held, chunk]);
    const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
    const end = lead < 0 ? bytes.length : Math.max(0, bytes.length - 3) + lead;
    held = bytes.subarray(end);
    if (end > 0) yield bytes.subarray(0, end);
  }
  if (held.length > 0) yield held;
}

/** A text file. Its encoding comes from a byte-order mark, the user, or a guess at its first non-ASCII character. */
export class TextFile {
  readonly path: string;
  readonly label: string;
  readonly #reporter: Reporter;
  #encoding: string | undefined;
  #guessed = false;

  constructor(path: string, label: string, declared: string | undefined, reporter: Reporter) {
    this.path = path;
    this.label = label;
    this.#reporter = reporter;
    this.#encoding = declared === undefined ? undefined : standardEncoding(declared);
    if (declared !== undefined && !this.#encoding) {
      throw new HindcastError(`unknown encoding ${quote(declared)}. Use a name such as utf-8, windows-1252 or gbk.`);
    }
  }

  /** Judged only by the part that has been read so far. */
  get isUtf8(): boolean {
    return (this.#encoding ?? 'utf-8') === 'utf-8';
  }

  /** The decoded text from the start of the file, without any byte-order mark. */
  async *chunks(): AsyncGenerator<string> {
    let decoder: { write(bytes: Buffer): string; end(): string | undefined } | undefined;
    let line = 1;
    let first = true;
    for await (const bytes of wholeCharacters(this.path)) {
      if (first) this.#encoding = markedEncoding(bytes) ?? this.#encoding;
      this.#check(bytes, line);
      if (this.#encoding && !this.isUtf8) decoder ??= (await import('iconv-lite')).default.getDecoder(this.#encoding);
      const text = decoder ? decoder.write(bytes) : bytes.toString();
      const broken = decoder && !this.#encoding?.startsWith('utf') ? text.indexOf('\ufffd') : -1;
      if (broken >= 0) throw this.#error(line + countLines(text.slice(0, broken)), `is not ${this.#encoding}`);
      line += countLines(text);
      yield first ? text.replace(/^\ufeff+/, '') : text;
      first = false;
    }
    yield decoder?.end() ?? '';
  }

  #check(bytes: Buffer, line: number): void {
    if (isAscii(bytes) || !(this.isUtf8 || this.#guessed)) return;
    const valid = isUtf8(bytes);
    if (valid && !this.#guessed) {
      this.#encoding = 'utf-8';
      return;
    }
    const text = bytes.toString('latin1');
    const lineAt = (offset: number): number => line + countLines(text.slice(0, offset));
    if (this.#encoding === 'utf-8' || UTF8_LETTER.test(text)) {
      if (valid) throw this.#error(lineAt(text.search(UTF8_LETTER)), 'is UTF-8, but earlier lines are not');
      throw this.#error(lineAt(firstLineNotUtf8(bytes)), 'is not UTF-8');
    }
    const foreign = text.search(OTHER_SCRIPT);
    if (foreign >= 0) throw this.#error(lineAt(foreign), 'is neither UTF-8 nor Western European text');
    if (!this.#guessed) {
      this.#reporter.warn(`${this.label} is not UTF-8, so it is read as Windows-1252. ${ENCODING_HINT}.`);
    }
    this.#guessed = true;
    this.#encoding = WESTERN;
  }

  #error(line: number, fault: string): HindcastError {
    return new HindcastError(`${this.label}:${line} ${fault}. ${ENCODING_HINT}, such as windows-1251 or shift_jis.`);
  }
}
