import { literal, sql } from '../../sql/sql.js';
import { readJson, writeJson } from '../json-value.js';
import { jsonOf } from '../parsing/nested-value.js';
import { isJsonText, parseJson } from '../parsing/parse-json.js';
import { isTextType } from '../parsing/source-value.js';
import { defineType } from './descriptor.js';

/**
 * Any JSON value. It is held as its text without spaces, in ClickHouse and in JavaScript alike, so its numbers keep
 * their digits and its keys their order. The JSON value null is a null feature.
 */
export const json = defineType({
  clickhouse: sql`String`,
  scale: 'nominal',
  variableLength: true,
  document: true,
  key: false,
  widensTo: [],
  coerce(value) {
    const text = writeJson(value);
    return text === 'null' ? null : text;
  },
  toCaller: (value) => readJson(String(value)),
  example: () => ({}),
  literal: (value) => literal(String(value)),
  convert({ kind, value, base, type, text }) {
    if (kind === 'date') return undefined;
    const isText = kind === 'text' && base.includes('String');
    return parseJson(isText ? text : jsonOf({ value, type }));
  },
  stricterThanClickHouse: true,
  acceptsResult: isTextType,
  checkedCast: {
    convert: (value) => parseJson(sql`ifNull(toString(${value}), 'null')`),
    isLost: (value) => sql`NOT ${isJsonText(sql`ifNull(toString(${value}), 'null')`)}`,
    problem: 'is not JSON text. Make it with toJSONString.',
  },
  validValues: 'JSON text in UTF-8, with strings in double quotes and no infinity',
  requestHint: 'Send any JSON value.',
});
