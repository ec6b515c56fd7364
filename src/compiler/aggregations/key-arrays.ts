import type { Fold } from '../../aggregations/window-values.js';
import { present } from '../../shared/errors.js';
import { comment, list, literal, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { Aliases, labelOf } from './aliases.js';
import { ArraySteps } from './array-steps.js';
import type { CteList } from './cte-list.js';

export interface ArraysInput {
  /** The name of a CTE of the events. */
  readonly events: Sql;
  /** The column that orders the events, and that bounds are compared with. */
  readonly position: Sql;
  /** As in `WindowQuery`. */
  readonly entityTimes: Sql;
  readonly keys: readonly Sql[];
  /** Columns that split a key's events into several arrays. Each entity row of the key is joined to each of them. */
  readonly parts?: readonly Sql[];
}

/** The number of a key's entity rows. */
export const ROW_COUNT = sql`length(_hc_row_times)`;

/**
 * Collects a column of a GROUP BY into an array that lines up with the others. ClickHouse may store a column that is
 * mostly 0 or null as sparse, and a plain `groupArray` would then move those items to the end.
 */
export function collected(column: Sql): Sql {
  return sql`groupArray(materialize(${column}))`;
}

/** The items of an array that have a flag. */
export function flagged(items: Sql, flags: Sql): Sql {
  return sql`arrayFilter((x, flag) -> flag, ${items}, ${flags})`;
}

/** The argument of `arrayReduceInRanges` for the items between two arrays of ranks. */
export function rangesBetween(from: Sql, to: Sql): Sql {
  return sql`arrayMap((a, b) -> (a + 1, toUInt64(b - a)), ${from}, ${to})`;
}

/** For each pair of ranks, an array of the last `limit` items between them. */
export function lastOfRanges(items: Sql, from: Sql, to: Sql, limit: number): Sql {
  const starts = sql`arrayMap((a, b) -> greatest(toInt64(a), b - ${limit}), ${from}, ${to})`;
  // The limit keeps each partial result of `arrayReduceInRanges` small.
  return sql`arrayReduceInRanges(${literal(`groupArray(${limit})`)}, ${rangesBetween(starts, to)}, ${items})`;
}

/** Applies a fold's `term` to each value of an array. */
export function termsOf({ term }: Fold, values: Sql): Sql {
  return term ? sql`arrayMap(x -> ${term(sql`x`)}, ${values})` : values;
}

/**
 * Puts each key's events in sorted arrays, so that a window is a range of them. `arrayReduceInRanges` answers a range
 * from a tree of partial results, at a cost that grows with the logarithm of its length. The tree starts at the key's
 * first event, so neither later events nor other entity rows change the order in which floats are added.
 */
export class KeyArrays {
  /** Longer calculations on the arrays that the methods return. */
  readonly steps = new ArraySteps();
  readonly #gathered = new Aliases();
  readonly #arrays = new Aliases();
  readonly #answers = new Aliases();
  readonly #bounds: { readonly bound: Sql; readonly tag: number; readonly label: Sql }[] = [];
  /** The alias of the event column that each array of `sorted` holds. */
  readonly #sources = new Map<string, Sql>();

  /**
   * An event column as an array, sorted by position and then by `ties`. The column must be one of `ties`. It is faster
   * with `anyOrder`, which leaves events of equal position in any order, but the same one for each of `ties`.
   */
  sorted(column: Sql, ties: readonly Sql[], anyOrder = false): Sql {
    const arrays = ties.map((one) => this.#gathered.of(`all_${labelOf(one)}`, collected(one)));
    const label = `series_${labelOf(ties[0] ?? column)}`;
    const events = sql`arrayZip(_hc_positions, ${list(arrays)})`;
    const series = this.#arrays.of(
      label,
      anyOrder ? sql`arraySort((event, t) -> t, ${events}, _hc_positions)` : sql`arraySort(${events})`,
    );
    const array = sql`${series}.${ties.findIndex(({ text }) => text === column.text) + 2}`;
    this.#sources.set(array.text, column);
    return array;
  }

  /** Flags the NaNs of an array from `sorted`, for `flaggedBefore`. */
  nans(values: Sql, included: Sql): Sql {
    const label = `nan_${labelOf(present(this.#sources.get(values.text), 'sorted array'))}`;
    const flags = this.#arrays.of(label, sql`arrayMap((x, flag) -> flag AND isNaN(x), ${values}, ${included})`);
    this.#sources.set(flags.text, flags);
    return flags;
  }

  /**
   * For each entity row, the number of events before `bound`, which is called the bound's rank. `bound` is an
   * expression of the row's time `t`, and must never decrease as `t` grows.
   */
  rank(label: string, bound: Sql): Sql {
    const tag = this.#tag(label, bound);
    return this.#arrays.of(`before_${label}`, sql`arrayFilter((n, tag) -> tag = ${tag}, _hc_events_so_far, _hc_tags)`);
  }

  /** The rank of a bound that is before all events. */
  firstRank(): Sql {
    return this.#arrays.of('before_all_start', sql`arrayMap(t -> toUInt64(0), _hc_row_times)`);
  }

  /** For each event, the number of entity rows whose `bound` is at or before it. */
  rowsBefore(label: string, bound: Sql): Sql {
    const soFar = sql`arrayCumSum(tag -> tag = ${this.#tag(label, bound)}, _hc_tags)`;
    return this.#arrays.of(`rows_before_${label}`, sql`arrayFilter((n, tag) -> tag = 0, ${soFar}, _hc_tags)`);
  }

  #tag(label: string, bound: Sql): number {
    const tag = this.#bounds.find((one) => one.bound.text === bound.text)?.tag ?? this.#bounds.length + 1;
    if (tag > this.#bounds.length) this.#bounds.push({ bound, tag, label: comment(label.replaceAll('_', ' ')) });
    return tag;
  }

  /** For each entity row, its item of an array that has one for each of the key's rows, in order of time. */
  answer(label: string, items: Sql): Sql {
    return this.#answers.of(label, items);
  }

  /** For each entity row, an aggregate of the events between two ranks. */
  reduce(label: string, aggregate: string, from: Sql, to: Sql, arrays: readonly Sql[]): Sql {
    const ranges = this.#arrays.of(`range_from_${labelOf(from).replace('before_', '')}`, rangesBetween(from, to));
    return this.#answers.of(label, sql`arrayReduceInRanges(${literal(aggregate)}, ${ranges}, ${list(arrays)})`);
  }

  /** For each entity row, how many of the events before a rank have a flag. `flags` comes from `sorted`. */
  flaggedBefore(rank: Sql, flags: Sql): Sql {
    const flag = labelOf(present(this.#sources.get(flags.text), 'sorted array'));
    const running = this.#arrays.of(`running_${flag}`, sql`arrayCumSum(${flags})`);
    return this.#answers.of(
      `n_${flag}_${labelOf(rank)}`,
      sql`arrayReduceInRanges('sum', arrayMap(n -> (n, 1), ${rank}), ${running})`,
    );
  }

  /** For each entity row, how many of the events between two ranks have a flag. */
  flaggedBetween(from: Sql, to: Sql, flags: Sql): Sql {
    return sql`(${this.flaggedBefore(to, flags)} - ${this.flaggedBefore(from, flags)})`;
  }

  /** Each entity row's time. */
  rowTime(): Sql {
    return this.#answers.of('row_time', sql`_hc_sorted_rows.1`);
  }

  /** For each entity row, whether any event lies between two ranks. */
  anyBetween(from: Sql, to: Sql): Sql {
    return this.#answers.of('any_event', sql`arrayMap((a, b) -> a < b, ${from}, ${to})`);
  }

  /**
   * Adds the CTEs, and returns the name of the last. It has a row for each entity row and each array of its key where
   * `filter` holds, with `_hc_row`, the parts, and every column that the other methods have returned.
   */
  addCtes(ctes: CteList, { events, position, entityTimes, keys, parts = [] }: ArraysInput, filter: Sql): Sql {
    ctes.append(
      render('key-arrays', {
        prefix: ctes.prefix,
        events,
        position,
        entityTimes,
        keys: list(keys),
        groups: list([...keys, ...parts]),
        gathered: this.#gathered.definitions,
        bounds: this.#bounds,
        arrays: this.#arrays.definitions,
      }),
    );
    const from = this.steps.addCtes(ctes, ctes.name('sorted_arrays'));
    const columns = list([sql`_hc_row`, ...parts, ...this.#answers.names], ',\n');
    const name = ctes.name('ranges');
    ctes.append(render('key-answers', { name, columns, from, answers: this.#answers.definitions, filter }));
    return name;
  }
}
