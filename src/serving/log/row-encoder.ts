import type { ByteWriter } from '../../engine/byte-writer.js';
import { encoderOf } from '../../engine/row-binary.js';
import { present } from '../../shared/errors.js';
import type { Instant } from '../../shared/instant.js';
import { nullableType } from '../../values/sql-types.js';
import type { Answered } from '../prepared-selection.js';
import { type LogLayout, loggedType } from './layout.js';

export interface LoggedRequest {
  readonly id: string;
  readonly time: Instant;
  readonly loggedAt: Instant;
  readonly answered: Answered;
}

export type RowEncoder = (request: LoggedRequest, row: number, out: ByteWriter) => void;

/**
 * Returns a function that writes one row of an answer as the `storedColumns` of a layout, in the format RowBinary.
 * `names` are those of the answer's computed columns.
 */
export function rowEncoder({ frozen, columns }: LogLayout, names: readonly string[]): RowEncoder {
  const cells = columns.map(({ name, type }) => ({
    place: names.indexOf(name),
    encode: encoderOf(loggedType(type).text),
  }));
  const encodeTime = encoderOf(nullableType('timestamp').text);
  const hidden = frozen.online_lookback === 'enforce' ? 'OUTSIDE_MAX_AGE' : 'NOT_FOUND';
  return ({ id, time, loggedAt, answered: { lookups, computed } }, row, out) => {
    out.text(id);
    out.int32(row);
    out.int64(time);
    out.int64(loggedAt);
    for (const { statuses, eventTimestamps } of lookups) {
      const status = statuses[row];
      encodeTime(status === 'NOT_FOUND' || status === hidden ? null : (eventTimestamps[row] ?? null), out);
    }
    for (const { place, encode } of cells) encode(present(computed.columns[place], 'column').values[row] ?? null, out);
  };
}
