import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError, messageOf, systemCodeOf } from '../shared/errors.js';
import type { ReadOptions } from '../values/read-options.js';
import { openColumnar } from './columnar/columnar.js';
import { MAX_ROW_LENGTH } from './limits.js';
import { EmptyFileError, type Part } from './raw-rows.js';
import { readBytes } from './read-bytes.js';
import { countLines, TextFile } from './text/decode-text.js';
import type { Head } from './text/sniff-delimiter.js';

const HEAD_CHARACTERS = 128 << 10;
const HEAD_LINES = 8;

/** Unsupported formats, recognised by their magic bytes, each with the end of its error message. */
const REFUSED: readonly (readonly [RegExp, string])[] = [
  [/^d0cf11e0/, 'an old .xls workbook, or one with a password. Save it as .xlsx or CSV'],
  [/^(28b52ffd|fd377a58|425a683.3141|04224d18|377abcaf)/, 'compressed, and not with gzip. Unpack it first'],
  [/^(4f5243..00|4f52430[0-9a-f]|4f626a01)/, 'an ORC or Avro file. Save it as Parquet'],
];

async function gunzip(workspace: Workspace, path: string, label: string): Promise<string> {
  const { createGunzip } = await import('node:zlib');
  const plain = workspace.scratchPath();
  try {
    await pipeline(createReadStream(path), createGunzip(), createWriteStream(plain), { signal: workspace.signal });
  } catch (error) {
    if (!systemCodeOf(error)?.startsWith('Z_')) throw error;
    throw new HindcastError(`${label} is a damaged gzip file: ${messageOf(error)}. Is it cut short?`);
  }
  return plain;
}

async function readHead(file: TextFile): Promise<Head> {
  let [text, lines] = ['', 0];
  for await (const chunk of file.chunks()) {
    if ((text.length >= HEAD_CHARACTERS && lines >= HEAD_LINES) || text.length > MAX_ROW_LENGTH)
      return { text, whole: false };
    text += chunk;
    lines += countLines(chunk);
  }
  return { text, whole: true };
}

async function openText(
  workspace: Workspace,
  path: string,
  label: string,
  name: string,
  options: ReadOptions,
): Promise<Part> {
  const file = new TextFile(path, label, options.encoding, workspace.reporter);
  const head = await readHead(file);
  if (/\.(nd)?jsonl?$/i.test(name) || /^\s*(\[\s*)?\{\s*["}]/.test(head.text)) {
    return (await import('./text/records.js')).openJson(workspace, file);
  }
  const { openDelimited } = await import('./text/delimited.js');
  return openDelimited(workspace, file, head, /\.(tsv|tab)$/i.test(name) ? '\t' : ',', statSync(path).size);
}

/** Opens one file, detecting its format from its content rather than its name. */
export async function openPart(
  workspace: Workspace,
  given: string,
  label: string,
  options: ReadOptions,
): Promise<Part> {
  const path = readBytes(given, 0, 3).toString('hex') === '1f8b08' ? await gunzip(workspace, given, label) : given;
  const name = given.replace(/\.gz(ip)?$/i, '');
  const start = readBytes(path, 0, 8);
  const [magic, hex] = [start.toString('latin1'), start.toString('hex')];
  const named = /\.(parquet|pq|arrow|feather|xlsx)$/i.exec(name)?.[1];
  if (magic.startsWith('PAR1') && (named || !/^[ -~]+$/.test(magic)))
    return openColumnar(workspace, path, label, 'Parquet', options);
  if (magic === 'ARROW1\0\0') return openColumnar(workspace, path, label, 'Arrow', options);
  if (hex.startsWith('ffffffff')) return openColumnar(workspace, path, label, 'ArrowStream', options);
  if (hex.startsWith('504b0304')) return (await import('./workbook/workbook.js')).openWorkbook(workspace, path, label);
  const refusal = REFUSED.find(([pattern]) => pattern.test(hex))?.[1];
  if (refusal) throw new HindcastError(`${label} is ${refusal}.`);
  if (named) {
    const fault = start.length === 0 ? 'is empty' : `does not hold what a .${named} file holds`;
    const message = `${label} ${fault}. Is it a failed export, or a Git LFS pointer?`;
    throw start.length === 0 ? new EmptyFileError(message) : new HindcastError(message);
  }
  return openText(workspace, path, label, name, options);
}
