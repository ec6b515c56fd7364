import { statSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { engineFile } from '../../files/engine-file.js';
import { readBytes } from '../../files/read-bytes.js';
import { type Sql, sql } from '../../sql/sql.js';
import type { LakeStorage } from './lake-storage.js';

// Delta and Iceberg store a deletion vector alike: a magic number, then a 64-bit Roaring bitmap in its portable form.
// ClickHouse stores the state of `groupBitmap` in that form too, so it can decode the bitmap.

const MAGIC = 'd1d33964';
/** The first byte of a `groupBitmap` state that holds a bitmap rather than a short list. */
const BITMAP_STATE = 1;

/** A length as ClickHouse writes it: seven bits to a byte, lowest first. */
function varint(length: number): number[] {
  return length < 128 ? [length] : [(length & 127) | 128, ...varint(length >>> 7)];
}

/** A gzip file ends in the CRC-32 of its content, and then its length. `zlib.crc32` would need Node 20.15. */
const crc32 = (bytes: Buffer): number => gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();

/** A query for the positions in a deletion vector. */
export function positionsOf(storage: LakeStorage, vector: Buffer): Sql {
  if (vector.toString('hex', 0, 4) !== MAGIC) throw storage.refusal('has a deletion vector of an unknown format.');
  const bitmap = vector.subarray(4);
  const path = storage.workspace.scratchPath();
  writeFileSync(path, Buffer.concat([Buffer.from([BITMAP_STATE, ...varint(bitmap.length)]), bitmap]));
  const from = engineFile(storage.workspace, path, 'RowBinary', sql`bitmap AggregateFunction(groupBitmap, UInt64)`);
  return sql`SELECT arrayJoin(bitmapToArray(bitmap)) FROM ${from}`;
}

/** The deletion vector at an offset of a file, where it lies between its length and its checksum. */
export async function readVector(storage: LakeStorage, location: string, offset: number): Promise<Buffer> {
  const path = await storage.fetch(location);
  const head = readBytes(path, offset, 4);
  const length = head.length === 4 ? head.readUInt32BE() : 0;
  const bytes = readBytes(path, offset + 4, Math.min(length + 4, statSync(path).size));
  const vector = bytes.subarray(0, length);
  if (bytes.length === length + 4 && bytes.readUInt32BE(length) === crc32(vector)) return vector;
  throw storage.refusal(`has a damaged deletion vector in ${location}.`);
}
