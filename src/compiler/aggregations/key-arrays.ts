import type { Fold } from '../../aggregations/window-values.js';
import { present } from '../../shared/errors.js';
import { comment, list, literal, type Sql, sql } from '../../sql/sql.js';
import { render } from '../../sql/template.js';
import { Aliases, labelOf } from './aliases.js';

export interface ArraysInput {
  /** A query for the events, and the column that orders them. */
  readonly events: Sql;
  readonly position: Sql;
  /** A query for the keys, `_hc_row` and `_hc_at` of the entity rows. */
  readonly asked: Sql;
  readonly keys: readonly Sql[];
  /** Columns of the events that split a key's array further. Every entity row of the key meets each part. */
  readonly parts?: readonly Sql[];
}

/** A fold's terms for an array of values. */
export function termsOf({ term }: Fold, values: Sql): Sql {
  return term ? sql`arrayMap(x -> ${term(sql`x`)}, ${values})` : values;
}

/**
 * Puts each key's events in sorted arrays, so that a window is a range of them. `arrayReduceInRanges` answers a range
 * from a tree of partial results, at a cost that grows with the logarithm of its length. The tree starts at the key's
 * first event, so neither later events nor other entity rows change the order in which floats are added.
 */
export class KeyArrays {
  readonly #gathered = new Aliases();
  readonly #arrays = new Aliases();
  readonly #answers = new Aliases();
  readonly #bounds: { readonly bound: Sql; readonly tag: number; readonly label: Sql }[] = [];
  /** The alias of the event column that each array of `sorted` holds. */
  readonly #sources = new Map<string, Sql>();

  /** A column of the events, as an array in order of position, and then of `ties`, which must hold the column. */
  sorted(column: Sql, ties: readonly Sql[]): Sql {
    const arrays = ties.map((one) => this.#gathered.of(`all_${labelOf(one)}`, sql`groupArray(${one})`));
    const label = `series_${labelOf(ties[0] ?? column)}`;
    const series = this.#arrays.of(label, sql`arraySort(arrayZip(_hc_positions, ${list(arrays)}))`);
    const array = sql`${series}.${ties.findIndex(({ text }) => text === column.text) + 2}`;
    this.#sources.set(array.text, column);
    return array;
  }

  /** For each entity row, how many events lie before `bound`: an expression of its time `t` that never falls. */
  rank(label: string, bound: Sql): Sql {
    const tag = this.#bounds.find((one) => one.bound.text === bound.text)?.tag ?? this.#bounds.length + 1;
    if (tag > this.#bounds.length) this.#bounds.push({ bound, tag, label: comment(label) });
    return this.#arrays.of(`before_${label}`, sql`arrayFilter((n, tag) -> tag = ${tag}, _hc_passed, _hc_tags)`);
  }

  /** For each entity row, an aggregate of the events between two ranks. */
  reduce(label: string, aggregate: string, from: Sql, to: Sql, arrays: readonly Sql[]): Sql {
    const ranges = this.#arrays.of(
      `range_from_${labelOf(from).replace('before_', '')}`,
      sql`arrayMap((a, b) -> (a + 1, toUInt64(b - a)), ${from}, ${to})`,
    );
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

  /** A test for each entity row: some event lies between two ranks. */
  anyBetween(from: Sql, to: Sql): Sql {
    return this.#answers.of('any_event', sql`arrayMap((a, b) -> a < b, ${from}, ${to})`);
  }

  /** One row for each entity row and array of its key where `filter` holds: `_hc_row`, the parts, and every answer. */
  select({ events, position, asked, keys, parts = [] }: ArraysInput, filter: Sql): Sql {
    return render('key-arrays', {
      events,
      position,
      asked,
      keys: list(keys),
      groups: list([...keys, ...parts]),
      columns: list([sql`_hc_row`, ...parts, ...this.#answers.names], ',\n'),
      gathered: this.#gathered.definitions,
      bounds: this.#bounds,
      arrays: this.#arrays.definitions,
      answers: this.#answers.definitions,
      filter,
    });
  }
}
