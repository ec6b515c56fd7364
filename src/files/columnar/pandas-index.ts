import { type Sql, sql } from '../../sql/sql.js';
import { isRecord } from '../../values/value.js';
import type { RawColumn } from '../raw-rows.js';

/** An index of evenly spaced integers, which pandas describes in a file's metadata instead of storing it. */
export interface RangeIndex {
  readonly name: string;
  readonly start: number;
  readonly step: number;
  readonly rows: number;
}

const isWhole = (value: unknown): value is number => Number.isSafeInteger(value);

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** Parses the metadata under the key `pandas`. An unnamed index is ignored, since it only numbers the rows. */
export function namedRangeIndex(metadata: string | undefined): RangeIndex | undefined {
  const described = parsed(metadata ?? '');
  const [index] = isRecord(described) && Array.isArray(described.index_columns) ? described.index_columns : [];
  if (!isRecord(index)) return undefined;
  const { kind, name, start, stop, step } = index;
  if (kind !== 'range' || typeof name !== 'string' || !isWhole(start) || !isWhole(stop) || !isWhole(step))
    return undefined;
  return { name, start, step, rows: Math.max(0, Math.ceil((stop - start) / step)) };
}

export function indexColumn({ name, start, step }: RangeIndex, position: Sql): RawColumn {
  return { name, value: sql`(toInt64(${position}) * ${step} + ${start})`, type: 'Int64' };
}
