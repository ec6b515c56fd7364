import type { ColumnType } from '../pipeline/column-type.js';
import { isSparse } from '../pipeline/vector.js';
import { NO_TIME, type OnlineColumn, type Status } from '../serving/look-up.js';
import { isList, type Value } from '../values/value.js';
import { isDocument, isFloat, itemType } from '../values/value-type.js';
import { HttpError } from './http-error.js';

// The JSON is built by hand because `JSON.stringify` rejects bigints, and because most of a response is status and time
// lists that columns share, which need to be serialized only once.

/** An answer is built as one string, and JavaScript's limit on a string is twice this length. */
const MAX_TEXT_LENGTH = 256 << 20;

/** Integers are exact, and a float that JSON cannot hold is null. */
function valueText(value: Value): string {
  if (typeof value === 'number') return Object.is(value, -0) ? '-0.0' : Number.isFinite(value) ? `${value}` : 'null';
  if (typeof value === 'string') return JSON.stringify(value);
  if (value === null || typeof value !== 'object') return `${value}`;
  if (isList(value)) return listText(value, valueText);
  return `{${Object.entries(value).map(([name, item]) => `${JSON.stringify(name)}:${valueText(item)}`)}}`;
}

/** A whole float is written `3.0`, since a client such as Feast's takes a value's type from how it is written. */
function floatText(value: Value): string {
  if (typeof value === 'number') {
    if (Object.is(value, 0)) return '0.0';
    // JavaScript writes a whole number below this with neither a point nor an exponent.
    return value !== 0 && Number.isInteger(value) && Math.abs(value) < 1e21 ? `${value}.0` : valueText(value);
  }
  if (!isSparse(value)) return isList(value) ? listText(value, floatText) : valueText(value);
  return `{"size":${value.size},"indices":[${value.indices}],"values":${listText(value.values, floatText)}}`;
}

function writerOf(type: ColumnType | undefined): (value: Value) => string {
  if (type === undefined) return valueText;
  if (type === 'vector' || type === 'sparse vector' || isFloat(itemType(type))) return floatText;
  // A document is held as its JSON already.
  return isDocument(type) ? String : valueText;
}

function listText<T>(items: readonly T[], textOf: (item: T) => string): string {
  let text = '';
  let separator = '';
  for (const item of items) {
    text += separator + textOf(item);
    separator = ',';
  }
  return `[${text}]`;
}

/** Formats a time with 0, 3 or 6 decimals, as the JSON form of a Protocol Buffers timestamp does. */
function timeText(time: string): string {
  if (time === NO_TIME) return '"1970-01-01T00:00:00Z"';
  if (!time.endsWith('000Z')) return `"${time}"`;
  return `"${time.slice(0, time.endsWith('.000000Z') ? -8 : -4)}Z"`;
}

const statusText = (status: Status): string => `"${status}"`;

function tooLarge(limit: number): HttpError {
  const advice = 'Ask for fewer keys or features at a time, or raise --max-response-size.';
  return new HttpError(413, `the answer would be over the limit of ${limit} bytes. ${advice}`);
}

/** The body of an answer to `/get-online-features`. It gives up as soon as that is known to exceed `maxSize` bytes. */
export function feastResponse(columns: readonly OnlineColumn[], types: readonly ColumnType[], maxSize: number): string {
  const limit = Math.min(maxSize, MAX_TEXT_LENGTH);
  let length = 0;
  const counted = (text: string): string => {
    length += text.length;
    if (length > limit) throw tooLarge(limit);
    return text;
  };
  let index = 0;
  let previous: OnlineColumn | undefined;
  let statuses = '';
  let times = '';
  const results = listText(columns, (column) => {
    if (column.statuses !== previous?.statuses) statuses = listText(column.statuses, statusText);
    if (column.eventTimestamps !== previous?.eventTimestamps) times = listText(column.eventTimestamps, timeText);
    previous = column;
    const textOf = writerOf(types[index++]);
    const values = listText(column.values, (value) => counted(textOf(value)));
    return `{"values":${values},"statuses":${counted(statuses)},"event_timestamps":${counted(times)}}`;
  });
  // Declared names contain no character that JSON needs to escape.
  const body = `{"metadata":{"feature_names":${listText(columns, ({ name }) => `"${name}"`)}},"results":${results}}`;
  // A character takes at most three bytes, so a short answer needs no exact count.
  if (body.length * 3 > limit && Buffer.byteLength(body) > limit) throw tooLarge(limit);
  return body;
}
