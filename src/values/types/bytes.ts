import { matchesWhole } from '../../sql/bind.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { isTextType } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';

/** Pairs of hexadecimal digits. Programmers write `0x` before them, and PostgreSQL `\x`. */
const HEX = String.raw`(?:0x|\\x)?((?:[0-9a-f]{2})*)`;
const WHOLE_HEX = new RegExp(`^${HEX}$`, 'i');

const toHex = (binary: Sql): Sql => sql`lower(hex(${binary}))`;

/**
 * Binary data. It is held as lower-case hexadecimal text, in ClickHouse and in JavaScript alike. That sorts as the bytes
 * do, and passes unharmed through the JSON in which rows travel.
 */
export const bytes = defineType({
  clickhouse: sql`String`,
  scale: 'nominal',
  variableLength: true,
  key: { filler: sql`''` },
  widensTo: [],
  coerce(value) {
    if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
    return typeof value === 'string' ? WHOLE_HEX.exec(value)?.[1]?.toLowerCase() : undefined;
  },
  example: () => '01',
  literal: (value) => literal(String(value)),
  toBinary: (value) => sql`unhex(${value})`,
  convert({ value, base, text }, { binary }) {
    if (base === 'UUID') return sql`replaceAll(toString(${value}), '-', '')`;
    if (base.startsWith('FixedString') || (base === 'String' && binary)) return toHex(value);
    if (base !== 'String') return undefined;
    const digits = sql`replaceRegexpOne(lower(${text}), ${literal(String.raw`^(0x|\\x)`)}, '')`;
    return sql`if(${value} IS NOT NULL AND ${matchesWhole(text, HEX)}, ${digits}, NULL)`;
  },
  stricterThanClickHouse: true,
  acceptsResult: (base) => isTextType(base) && base.includes('String'),
  fromResult: toHex,
  validValues: 'hexadecimal text, two digits for each byte',
  requestHint: 'Write it as hexadecimal text, two digits for each byte, like "00ff".',
});
