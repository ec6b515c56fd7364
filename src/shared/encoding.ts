import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';

/** Names that Python, R and Windows use, and that the Encoding Standard spells another way. */
const ALIASES: Readonly<Record<string, string>> = {
  'utf-8-sig': 'utf-8',
  'utf-8-bom': 'utf-8',
  'latin-1': 'windows-1252',
  ansi: 'windows-1252',
  utf16: 'utf-16le',
  utf16le: 'utf-16le',
  utf16be: 'utf-16be',
  'utf-16-le': 'utf-16le',
  'utf-16-be': 'utf-16be',
  cp874: 'windows-874',
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  'mac-roman': 'macintosh',
  macroman: 'macintosh',
};

/** An encoding's name in the Encoding Standard. Undefined when there is no such encoding. */
export function standardEncoding(name: string): string | undefined {
  try {
    return new TextDecoder(ALIASES[name.toLowerCase().replaceAll('_', '-')] ?? name).encoding;
  } catch {
    return undefined;
  }
}

export function isEncoding(name: string): boolean {
  return standardEncoding(name) !== undefined;
}

/** Detects an encoding from a file's first bytes: a byte-order mark, or the zero bytes that ASCII has in UTF-16. */
export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (start === 'fffe0000') return 'utf-32le';
  if (start === '0000feff') return 'utf-32be';
  if (/^fffe|^(?!00)..00(?!00)..00/.test(start)) return 'utf-16le';
  return /^feff|^00(?!00)..00(?!00)../.test(start) ? 'utf-16be' : undefined;
}

/** The byte offset of the first line that is not valid UTF-8. The caller must know that there is such a line. */
export function firstLineNotUtf8(bytes: Buffer): number {
  for (let start = 0; ; ) {
    const end = bytes.indexOf(0x0a, start);
    if (end < 0 || !isUtf8(bytes.subarray(start, end))) return start;
    start = end + 1;
  }
}
