import { Sql, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import type { TrainRows } from '../stage.js';
import { numberSql, type SqlValue } from '../vector.js';

// Statistics for each slot of a vector, or for a number as one slot. They leave out null and NaN, and count the zeros
// that a sparse vector does not list.

/** A subquery of `slot` and `value`, with a row for each listed entry. */
export function entriesOf(train: TrainRows, value: SqlValue): Sql {
  if (value instanceof Sql) return train.select({ slot: sql`materialize(toInt32(0))`, value: numberSql(value) });
  const vectors = train.select({ indices: value.indices, entries: value.values });
  return sql`(SELECT slot, value FROM ${vectors} ARRAY JOIN indices AS slot, entries AS value)`;
}

export async function countRows(train: TrainRows): Promise<number> {
  const [row] = await train.query(sql`SELECT count() AS total FROM ${train.select({ one: sql`1` })}`);
  return asNumber(row?.total);
}

export interface SlotSummary {
  /** The number of values that are not NaN. */
  readonly count: number;
  readonly negative: number;
  readonly unlistedZeros: number;
  readonly min: number;
  readonly max: number;
}

export async function summarizeSlots(train: TrainRows, value: SqlValue, size: number): Promise<SlotSummary[]> {
  const rows = await countRows(train);
  const slots = new Array<SlotSummary>(size).fill({ count: rows, negative: 0, unlistedZeros: rows, min: 0, max: 0 });
  const select = sql`SELECT
  slot, count() AS listed, countIf(isNaN(value)) AS missing, countIf(value < 0) AS negative,
  minIf(value, NOT isNaN(value)) AS low, maxIf(value, NOT isNaN(value)) AS high
FROM ${entriesOf(train, value)}
GROUP BY slot`;
  for await (const batch of train.stream(select)) {
    for (const { slot, listed, missing, negative, low, high } of batch) {
      const unlistedZeros = rows - asNumber(listed);
      const seen = [asNumber(low), asNumber(high), ...(unlistedZeros > 0 ? [0] : [])];
      slots[asNumber(slot)] = {
        count: rows - asNumber(missing),
        negative: asNumber(negative),
        unlistedZeros,
        min: Math.min(...seen) + 0,
        max: Math.max(...seen) + 0,
      };
    }
  }
  return slots;
}

/** The rank ceil(p·n), from 1. The product is reduced slightly, because in floats 0.07 · 100 is a little over 7. */
export function rankOf(probability: number, count: number): number {
  return Math.max(1, Math.ceil(probability * count * (1 - 2 ** -50)));
}

/**
 * Converts a rank among all values to a rank among those a sparse vector lists. Undefined if it is an unlisted zero.
 */
function listedRank(rank: number, { negative, unlistedZeros }: SlotSummary): number | undefined {
  if (rank <= negative) return rank;
  return rank > negative + unlistedZeros ? rank - unlistedZeros : undefined;
}

/** For each probability, every slot's exact quantile. A slot with no values gets 0. */
export async function quantilesOf(
  train: TrainRows,
  value: SqlValue,
  summaries: readonly SlotSummary[],
  probabilities: readonly number[],
): Promise<number[][]> {
  const ranks = probabilities.map((p) => summaries.map((slot) => listedRank(rankOf(p, slot.count), slot)));
  const wanted = ranks.flatMap((bySlot) => bySlot.flatMap((rank, slot) => (rank ? [{ slot, rank }] : [])));
  const slots = train.program.numbers(wanted.map(({ slot }) => slot));
  const places = train.program.numbers(wanted.map(({ rank }) => rank));
  const select = sql`SELECT slot, place, value
FROM (
  SELECT slot, value, row_number() OVER (PARTITION BY slot ORDER BY value) AS place
  FROM ${entriesOf(train, value)}
  WHERE NOT isNaN(value)
)
WHERE (slot, place) IN (
  SELECT toInt32(pair.1), toUInt64(pair.2) FROM (SELECT arrayJoin(arrayZip(${slots}, ${places})) AS pair)
)`;
  const found = new Map<string, number>();
  for await (const batch of train.stream(select)) {
    for (const row of batch) found.set(`${row.slot} ${row.place}`, asNumber(row.value) + 0);
  }
  return ranks.map((bySlot) => bySlot.map((rank, slot) => found.get(`${slot} ${rank}`) ?? 0));
}
