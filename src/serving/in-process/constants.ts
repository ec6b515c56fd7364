import type { EvaluatedType, Scalar } from './scalars.js';

// Reads constants as a query tree prints them, so that their values are the ones that ClickHouse itself parsed.

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };
const SPECIAL_FLOATS: Readonly<Record<string, number>> = { inf: Infinity, '-inf': -Infinity };
const ITEM = /'(?:[^'\\]|\\.)*'|[^, ]+/gs;

function readPlain(printed: string): Scalar | undefined {
  if (printed === 'NULL') return null;
  const [, form, digits = ''] = /^(U?Int64|Bool|Float64)_(.*)$/.exec(printed) ?? [];
  if (form) return form === 'Float64' ? (SPECIAL_FLOATS[digits] ?? Number(digits)) : BigInt(digits);
  // Bytes that are not UTF-8 arrive as the replacement character.
  if (!printed.startsWith("'") || printed.includes('\ufffd')) return undefined;
  return printed.slice(1, -1).replace(/\\(.)/gs, (_, char: string) => ESCAPES[char] ?? char);
}

/** Undefined for a constant that cannot be read exactly. */
export function readConstant(printed: string, type: EvaluatedType): Scalar | undefined {
  const [, ticks] = /^Decimal64_'(-?[\d.]+)'$/.exec(printed) ?? [];
  if (ticks !== undefined && type.kind === 'time') {
    const [seconds, fraction = ''] = ticks.split('.');
    return BigInt(`${seconds}${fraction.padEnd(6, '0')}`);
  }
  const value = readPlain(printed);
  return typeof value === 'bigint' && 'tick' in type ? value * type.tick : value;
}

/** The items of a constant tuple or array, as on the right of `IN`. Undefined if it is not one of plain values. */
export function readList(printed: string): Scalar[] | undefined {
  const [, inside] = /^(?:Tuple_\(|Array_\[)(.*)[)\]]$/s.exec(printed) ?? [];
  if (inside === undefined || /[([]/.test(inside.replace(/'(?:[^'\\]|\\.)*'/gs, ''))) return undefined;
  const items = inside.match(ITEM)?.map(readPlain);
  return items?.every((item) => item !== undefined) ? items : undefined;
}
