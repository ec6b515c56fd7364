import { spanning, type Windowed } from '../../../aggregations/window-bounds.js';
import type { Aggregation, EventLog } from '../../../definitions/model.js';
import { present } from '../../../shared/errors.js';
import { ROW } from '../../../sql/relation.js';
import { list, type Sql, sql } from '../../../sql/sql.js';
import { render } from '../../../sql/template.js';
import { Aliases } from '../aliases.js';
import { ArraySteps } from '../array-steps.js';
import { CteList } from '../cte-list.js';
import { EventColumns } from '../event-columns.js';
import { resultColumns } from '../window-query.js';
import { windowLabel, windowTimes } from '../window-time.js';
import { type ChunkArray, ChunkArrays, type ChunkedEvents } from './chunk-arrays.js';
import { chunkedValues } from './chunked-values.js';
import type { Reach } from './row-groups.js';

/** Aggregations that have the same window. */
export interface WindowGroup {
  readonly window: Windowed;
  readonly features: readonly Aggregation[];
}

/** The features by window. The window that spans them all is always there, since it tells which rows have events. */
export function windowGroups(features: readonly Aggregation[]): WindowGroup[] {
  const windows = new Map([spanning(features), ...features].map((window) => [windowLabel(window), window]));
  return [...windows].map(([label, window]) => ({
    window,
    features: features.filter((feature) => windowLabel(feature) === label),
  }));
}

/** For each of the sorted `bounds`, how many of `times` are before it. */
function countBefore(times: Sql, bounds: Sql): Sql {
  const isEvent = sql`arraySort(
  (tag, place) -> place,
  arrayConcat(arrayMap(t -> 1, ${times}), arrayMap(t -> 0, ${bounds})),
  arrayConcat(arrayMap(t -> t * 2 + 1, ${times}), arrayMap(t -> t * 2, ${bounds}))
)`;
  return sql`arrayFilter((n, tag) -> tag = 0, arrayCumSum(${isEvent}), ${isEvent})`;
}

/** What `ByChunks` has staged for one key. */
export interface StagedKey extends ChunkedEvents {
  /** A table of each full chunk's `summary`. */
  readonly summaries: Sql;
}

/** The statements of the strategy for a key with too many events to hold at once. Its results are those of `byRanges`. */
export class ByChunks {
  readonly #log: EventLog;
  readonly #size: number;
  readonly #eventCtes = new CteList();
  readonly #columns: EventColumns;
  readonly #arrays = new ChunkArrays();
  /** Selects the key's events, for `ChunkedEvents`. */
  readonly events: Sql;

  /** `addEvents` adds the CTEs of `addLogEvents` for the key. */
  constructor(log: EventLog, groups: readonly WindowGroup[], size: number, addEvents: (ctes: CteList) => Sql) {
    this.#log = log;
    this.#size = size;
    this.#columns = new EventColumns(log);
    // Every reach reads the same arrays, so any one of them collects what must be staged.
    for (const group of groups) this.#compose(new CteList(), group, { head: 0, aligned: false, tail: 0 });
    const events = this.#columns.addCte(this.#eventCtes, addEvents(this.#eventCtes));
    this.events = this.#eventCtes.query(sql`SELECT * FROM ${events}`);
  }

  summary(events: ChunkedEvents, index: number): Sql {
    return this.#arrays.select(events, present(events.chunks[index], 'chunk'), this.#arrays.all, 'summary');
  }

  /**
   * Selects `_hc_row`, `_hc_any` (whether the window has events) and the group's `resultColumns`. `rows` has the
   * `_hc_row` and `_hc_at` of entity rows with this reach, and can follow `FROM`.
   */
  results(key: StagedKey, group: WindowGroup, reach: Reach, rows: Sql): Sql {
    const ctes = new CteList();
    const { used, steps, answers, results } = this.#compose(ctes, group, reach);
    const names = used.map(({ name }) => name);
    const full = [...new Set([reach.head, reach.tail])].map((index) =>
      this.#arrays.select(key, present(key.chunks[index], 'chunk'), used, 'full'),
    );
    const summaries = sql`SELECT _hc_chunk, ${list(names)} FROM ${key.summaries}
WHERE _hc_chunk < ${reach.tail} AND _hc_chunk != ${reach.head}`;
    const spliced = ctes.name('spliced');
    const chunks = list([...full, summaries], '\nUNION ALL\n');
    ctes.append(render('spliced-chunks', { prefix: ctes.prefix, name: spliced, chunks, arrays: names, rows }));
    const from = steps.addCtes(ctes, spliced);
    const [name, columns] = [ctes.name('ranges'), list([ROW, ...answers.names], ',\n')];
    ctes.append(render('key-answers', { name, columns, from, answers: answers.definitions, filter: sql`true` }));
    const selected = [ROW, sql`_hc_any`, ...(group.features.length > 0 ? [results] : [])];
    return ctes.query(sql`SELECT\n  ${list(selected, ',\n')}\nFROM ${name}`);
  }

  #compose(ctes: CteList, { window, features }: WindowGroup, reach: Reach) {
    const [arrays, steps, answers] = [this.#arrays, new ArraySteps(), new Aliases()];
    const used = new Map<string, ChunkArray>();
    const spliced = (label: string, full: Sql, summary: Sql): Sql => {
      const array = arrays.add(label, full, summary);
      used.set(array.name.text, array);
      return sql`${array.name}_spliced`;
    };
    const answer = (label: string, items: Sql): Sql => answers.of(label, items);
    // A summary has its chunk's last time, and so is before a bound exactly when all of its chunk is.
    const eventTimes = sql`${arrays.series([])}.1`;
    const times = spliced('times', eventTimes, sql`arraySlice(${eventTimes}, -1)`);
    const rank = (bound: 'start' | 'end'): Sql =>
      steps.add(
        bound,
        `For each entity row, how many items are before its window's ${bound}.`,
        countBefore(times, sql`arrayMap(t -> ${windowTimes(ctes, window)[bound](sql`t`)}, _hc_sorted_rows.1)`),
      );
    const [from, to] = [rank('start'), rank('end')];
    answer('any', sql`arrayMap((a, b) -> a < b, ${from}, ${to})`);
    const shared = { size: this.#size, eventCtes: this.#eventCtes, columns: this.#columns };
    const splice = { ...shared, reach, arrays, steps, from, to, spliced, answer };
    const results = resultColumns({ log: this.#log, features }, (feature) => chunkedValues(splice, feature));
    return { used: [...used.values()], steps, answers, results };
  }
}
