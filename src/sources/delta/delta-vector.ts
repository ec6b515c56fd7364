import type { Sql } from '../../sql/sql.js';
import { positionsOf, readVector } from '../lake/deletion-vector.js';
import type { LakeStorage } from '../lake/lake-storage.js';
import { type FileAction, locateInLog } from './delta-log.js';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_CHARACTERS = 20;

/** Each five characters of Z85 are four bytes. */
function decodeZ85(text: string): Buffer {
  const words = (text.match(/.{5}/gs) ?? []).map((word) =>
    [...word].reduce((value, character) => value * 85 + Z85.indexOf(character), 0),
  );
  return Buffer.from(words.flatMap((word) => [word >>> 24, word >>> 16, word >>> 8, word]));
}

/** A vector's file is named by a folder, which may be empty, followed by a UUID in Z85. */
function fileNamed(name: string): string {
  const folder = name.slice(0, -UUID_CHARACTERS);
  const uuid = decodeZ85(name.slice(-UUID_CHARACTERS))
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return `${folder && `${folder}/`}deletion_vector_${uuid}.bin`;
}

/** The rows that a data file's deletion vector marks, if it has one. The vector lies in the log itself, or in a file. */
export async function deletedRows(storage: LakeStorage, { deletionVector }: FileAction): Promise<Sql[]> {
  const { storageType, pathOrInlineDv: text, offset, sizeInBytes } = deletionVector ?? {};
  if (!storageType) return [];
  if (!text || !['i', 'u', 'p'].includes(storageType))
    throw storage.refusal('has a deletion vector of an unknown kind.');
  if (storageType === 'i') return [positionsOf(storage, decodeZ85(text).subarray(0, sizeInBytes ?? undefined))];
  const location =
    storageType === 'u' ? `${storage.root}/${fileNamed(text)}` : locateInLog(storage, storage.root, text);
  // The first byte of the file is the version of its format.
  return [positionsOf(storage, await readVector(storage, location, offset ?? 1))];
}
