import type { Kind } from '../raw-rows.js';
import type { Archive } from './workbook-archive.js';

/** A cell as the sheet's XML has it. */
export interface SheetCell {
  readonly type: string;
  readonly style: number;
  readonly content: string;
}

const DAY_MS = 86_400_000;

/** A stand-in for a built-in number format, which a workbook names only by id: enough to recognise dates and times. */
function builtInFormat(id: number): string {
  if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return 'h:mm';
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'yyyy' : '';
}

/** The number format of each style, without its literal text and colours. */
async function readFormats(archive: Archive): Promise<string[]> {
  const custom = new Map<string | undefined, string | undefined>();
  const formats: string[] = [];
  let inCellStyles = false;
  await archive.parse('xl/styles.xml', {
    open(name, { numFmtId, formatCode }) {
      if (name === 'numFmt') custom.set(numFmtId, formatCode?.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]/gi, ''));
      if (name === 'xf' && inCellStyles) formats.push(custom.get(numFmtId) ?? builtInFormat(Number(numFmtId)));
      if (name === 'cellXfs') inCellStyles = true;
    },
    close(name) {
      if (name === 'cellXfs') inCellStyles = false;
    },
  });
  return formats;
}

async function readSharedStrings(archive: Archive): Promise<string[]> {
  const strings: string[] = [];
  let [inText, inPhonetic] = [false, false];
  await archive.parse('xl/sharedStrings.xml', {
    open(name) {
      if (name === 'si') strings.push('');
      inPhonetic ||= name === 'rPh';
      inText = name === 't' && !inPhonetic;
    },
    text(text) {
      if (inText) strings[strings.length - 1] += text;
    },
    close(name) {
      inText = false;
      if (name === 'rPh') inPhonetic = false;
    },
  });
  return strings;
}

/**
 * Formats an Excel serial date (a count of days). It is only accurate to about a microsecond, so it is rounded to the
 * millisecond, as Excel does.
 */
function serialText(serial: number, from1904: boolean): string {
  // Excel wrongly treats 1900 as a leap year, so serials before 60 are a day off.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const time = new Date(epoch + Math.round(serial * DAY_MS));
  return Number.isNaN(time.getTime())
    ? String(serial)
    : time
        .toISOString()
        .replace('T', ' ')
        .replace(/(\.000)?Z/, '');
}

function numberCell(content: string, format: string, from1904: boolean): [string, Kind] {
  const number = Number(content);
  if (/[yd]/i.test(format) || (/[hs]/i.test(format) && number >= 366)) {
    const text = serialText(number, from1904);
    return text.endsWith(' 00:00:00') ? [text.slice(0, 10), 'date'] : [text, 'timestamp'];
  }
  if (/[hs]/i.test(format) && number >= 0 && number < 1) return [serialText(number, from1904).slice(11), 'string'];
  // A code such as 00501 is a number that is shown with its zeros.
  if (/^00+$/.test(format) && /^\d+$/.test(content)) return [content.padStart(format.length, '0'), 'string'];
  if (/^-?\d+$/.test(content)) return [content, 'number'];
  return [Math.abs(number) > Number.MAX_SAFE_INTEGER ? number.toExponential() : String(number), 'number'];
}

/** Returns a function that converts a workbook's cell to text, with its kind. */
export async function cellReader(archive: Archive, from1904: boolean): Promise<(cell: SheetCell) => [string, Kind]> {
  const formats = await readFormats(archive);
  const strings = await readSharedStrings(archive);
  return ({ type, style, content }) => {
    if (type === 'n') return numberCell(content, formats[style] ?? '', from1904);
    if (type === 'b') return [String(content === '1'), 'bool'];
    if (type === 'd') return [content, 'timestamp'];
    const text = type === 's' ? (strings[Number(content)] ?? '') : content;
    const unescaped = text.replace(/_x([0-9a-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
    return [unescaped.trim(), 'string'];
  };
}
