import { NO_TIME, type OnlineColumn, type Status } from '../serving/look-up.js';
import { isList, type Value } from '../values/value.js';

// The JSON is built by hand because `JSON.stringify` rejects bigints, and because most of a response is status and time
// lists that columns share, which need to be serialized only once.

/** A list of such numbers (a vector) can go through `JSON.stringify`, which gives the same text faster. */
const isPlainNumber = (value: Value): boolean => typeof value === 'number' && !Object.is(value, -0);

/** As in JSON Lines: integers are exact, and a float that JSON cannot hold is null. */
function valueText(value: Value): string {
  if (typeof value === 'number') return Object.is(value, -0) ? '-0.0' : Number.isFinite(value) ? `${value}` : 'null';
  if (typeof value === 'string') return JSON.stringify(value);
  if (value === null || typeof value !== 'object') return `${value}`;
  if (isList(value)) return value.every(isPlainNumber) ? JSON.stringify(value) : listText(value, valueText);
  return `{${Object.entries(value).map(([name, item]) => `${JSON.stringify(name)}:${valueText(item)}`)}}`;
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

/** The body of an answer to `/get-online-features`. */
export function feastResponse(columns: readonly OnlineColumn[]): string {
  let previous: OnlineColumn | undefined;
  let statuses = '';
  let times = '';
  const results = listText(columns, (column) => {
    if (column.statuses !== previous?.statuses) statuses = listText(column.statuses, statusText);
    if (column.eventTimestamps !== previous?.eventTimestamps) times = listText(column.eventTimestamps, timeText);
    previous = column;
    return `{"values":${listText(column.values, valueText)},"statuses":${statuses},"event_timestamps":${times}}`;
  });
  // Declared names contain no character that JSON needs to escape.
  return `{"metadata":{"feature_names":${listText(columns, ({ name }) => `"${name}"`)}},"results":${results}}`;
}
