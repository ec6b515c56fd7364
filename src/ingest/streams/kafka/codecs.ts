import { decompress as unzstd } from 'fzstd';
import kafkajs from 'kafkajs';
import lz4 from 'lz4js';
import snappy from 'snappyjs';

/** Java clients wrap Snappy blocks in the framing of the xerial library. Others send one bare block. */
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

function unsnappy(data: Buffer): Uint8Array {
  if (!data.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return snappy.uncompress(data);
  const blocks: Uint8Array[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < data.length; ) {
    const end = at + 4 + data.readUInt32BE(at);
    blocks.push(snappy.uncompress(data.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** Adds the codecs that the library lacks, unless the program has registered its own, which can also compress. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  const decoders = [
    [CompressionTypes.Snappy, unsnappy],
    [CompressionTypes.LZ4, (data: Buffer) => lz4.decompress(data)],
    [CompressionTypes.ZSTD, (data: Buffer) => unzstd(data)],
  ] as const;
  for (const [type, decode] of decoders) {
    try {
      // The library's stand-in for a missing codec throws.
      CompressionCodecs[type]();
    } catch {
      CompressionCodecs[type] = () => ({
        async decompress(data: Buffer) {
          const { buffer, byteOffset, byteLength } = decode(data);
          return Buffer.from(buffer, byteOffset, byteLength);
        },
      });
    }
  }
}
