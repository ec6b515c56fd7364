import { list, type Sql, sql } from '../../../sql/sql.js';
import { Aliases, labelOf } from '../aliases.js';
import { EVENT_TIME } from '../event-columns.js';
import { collected } from '../key-arrays.js';

// A key with too many events to hold at once is cut into chunks of equal size, in the order of its sorted events. Each
// chunk is summarized once. A statement then takes the entity rows whose windows start in one chunk and end in another.
// It reads those two in full, and the summaries in place of all the others.

/** One chunk of a key's events. Times are in the form of `microseconds`. */
export interface Chunk {
  /** Counts from 0. */
  readonly index: number;
  /** The time of its first event. Absent if it has none, as the last chunk may. */
  readonly first?: bigint;
  /** The time of its last event. Absent for the last chunk, which is never full. */
  readonly last?: bigint;
  /** How many events at the time `first` belong to earlier chunks. */
  readonly skipped: number;
}

export interface ChunkedEvents {
  /** A table of one key's `EventColumns`, sorted by time. */
  readonly table: Sql;
  /** The events in a chunk: a power of two, and at least 64. */
  readonly size: number;
  readonly chunks: readonly Chunk[];
}

/** Selects the first and the last event of each chunk, with its time, its number from 1, and that of its first tie. */
export function chunkEdges(table: Sql, size: number): Sql {
  return sql`SELECT ${EVENT_TIME} AS time, row_number() OVER in_order AS number, rank() OVER in_order AS first_tie
FROM ${table}
WINDOW in_order AS (ORDER BY ${EVENT_TIME})
QUALIFY number % ${size} <= 1
ORDER BY number`;
}

/** An array that a chunk has in two forms: with an item for each event, and as a summary of the same type. */
export interface ChunkArray {
  readonly name: Sql;
  readonly full: Sql;
  readonly summary: Sql;
}

/** Collects the arrays that the statements for one key read from its chunks. */
export class ChunkArrays {
  readonly #series = new Aliases();
  readonly #names = new Aliases();
  readonly #arrays = new Map<string, ChunkArray>();

  get all(): ChunkArray[] {
    return [...this.#arrays.values()];
  }

  /** A chunk's events as an array of tuples, in order: the time, and then `ties`. */
  series(ties: readonly Sql[]): Sql {
    const arrays = list([EVENT_TIME, ...ties].map(collected));
    const label = `series_${labelOf(ties[0] ?? EVENT_TIME)}`;
    return this.#series.of(label, sql`arraySlice(arraySort(arrayZip(${arrays})), _hc_skipped + 1, _hc_chunk_size)`);
  }

  add(label: string, full: Sql, summary: Sql): ChunkArray {
    const name = this.#names.of(`chunk_${label}`, sql`${full}, ${summary}`);
    const array = { name, full, summary };
    this.#arrays.set(name.text, array);
    return array;
  }

  /** Selects one row: a chunk's index as `_hc_chunk`, and one form of some of its arrays. */
  select(events: ChunkedEvents, chunk: Chunk, arrays: readonly ChunkArray[], form: 'full' | 'summary'): Sql {
    const { index, first, last, skipped } = chunk;
    const begun = first === undefined ? sql`false` : sql`${EVENT_TIME} >= ${first}`;
    return sql`SELECT
  ${list([sql`toUInt32(${index}) AS _hc_chunk`, ...arrays.map((array) => sql`${array[form]} AS ${array.name}`)], ',\n')}
FROM (
  WITH ${skipped} AS _hc_skipped, ${events.size} AS _hc_chunk_size
  SELECT
    ${list(this.#series.definitions, ',\n')}
  FROM ${events.table}
  WHERE ${begun}${last === undefined ? sql`` : sql` AND ${EVENT_TIME} <= ${last}`}
)`;
  }
}
