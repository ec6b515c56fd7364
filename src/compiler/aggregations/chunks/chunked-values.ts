import { functionOf } from '../../../aggregations/function-table.js';
import type { Fold, WindowValues } from '../../../aggregations/window-values.js';
import type { Aggregation, EventLog } from '../../../definitions/model.js';
import { list, literal, type Sql, sql } from '../../../sql/sql.js';
import { type ArraySteps, gather } from '../array-steps.js';
import type { CteList } from '../cte-list.js';
import type { EventColumns } from '../event-columns.js';
import { flagged, lastOfRanges, rangesBetween, termsOf } from '../key-arrays.js';
import type { Ranges } from '../order-statistics.js';
import { runEdges } from '../run-edges.js';
import { foldLabel, resultColumns } from '../window-query.js';
import type { ChunkArrays } from './chunk-arrays.js';
import { floatSums } from './float-sum.js';
import type { Reach } from './row-groups.js';

/** The parts of one statement over chunks. `from` and `to` are each entity row's window, in the spliced arrays. */
export interface Splice extends Ranges {
  readonly reach: Reach;
  readonly size: number;
  /** Holds the constants that `columns` read. */
  readonly eventCtes: CteList;
  readonly columns: EventColumns;
  readonly arrays: ChunkArrays;
  readonly steps: ArraySteps;
  /** One array for all chunks up to the tail: `full` for the head and the tail, and `summary` for each other chunk. */
  spliced(label: string, full: Sql, summary: Sql): Sql;
  /** Each entity row's item of an array. */
  answer(label: string, items: Sql): Sql;
}

/** A variance rounds differently when it is put together from parts, and no summary can give a quantile or a mode. */
export function worksInChunks(log: EventLog, features: readonly Aggregation[]): boolean {
  let works = true;
  const fine = (): Sql => sql`0`;
  const needsWhole = (): Sql => {
    works = false;
    return fine();
  };
  resultColumns({ log, features }, () => ({
    count: fine,
    distinct: fine,
    newest: fine,
    age: fine,
    fold: ({ aggregate }) => (aggregate === 'varSampStable' ? needsWhole() : fine()),
    countNaN: needsWhole,
    mostFrequent: needsWhole,
    sortedPair: () => [needsWhole(), needsWhole()],
  }));
  return works;
}

function unreachable(): never {
  throw new Error('This aggregation cannot be computed in chunks.');
}

/** The values of a window over a key's chunks, for an aggregation that `worksInChunks`. */
export function chunkedValues(splice: Splice, feature: Aggregation): WindowValues {
  const { reach, size, eventCtes, columns, arrays, steps, from, to, spliced, answer } = splice;
  const { name } = feature;
  const hasValues = functionOf(feature).reads !== 'flags';
  const series = (): Sql => arrays.series([...(hasValues ? [columns.value(feature)] : []), columns.included(feature)]);
  const flags = (): Sql => sql`${series()}.${hasValues ? 3 : 2}`;
  const weights = (label: string, marks: Sql, total = sql`arraySum(${marks})`): Sql =>
    spliced(`${label}_${name}`, sql`CAST(${marks} AS Array(UInt32))`, sql`[toUInt32(${total})]`);
  const before = (rank: Sql, weighted: Sql): Sql => gather(sql`arrayCumSum(${weighted})`, rank);
  const difference = (label: string, added: Sql, removed: Sql): Sql =>
    answer(`${label}_for_${name}`, sql`arrayMap((a, b) -> b - a, ${before(from, removed)}, ${before(to, added)})`);
  const whole = sql`[(1, ${size})]`;

  /** A fold whose result does not depend on how its parts are grouped, so that a chunk's result can stand for it. */
  const exact = (label: string, { aggregate, byTime }: Fold, terms: Sql): Sql => {
    const picker = byTime ? (aggregate === 'min' ? 'argMin' : 'argMax') : aggregate;
    const reduce = (ranges: Sql, items: Sql, marks: Sql): Sql => {
      const inputs = [items, ...(byTime ? [sql`arrayEnumerate(${items})`] : []), marks];
      return sql`arrayReduceInRanges(${literal(`${picker}If`)}, ${ranges}, ${list(inputs)})`;
    };
    const items = spliced(label, terms, reduce(whole, terms, flags()));
    return answer(
      label,
      reduce(rangesBetween(from, to), items, sql`arrayMap(n -> n > 0, ${weights('count', flags())})`),
    );
  };

  return {
    count: () => difference('count', weights('count', flags()), weights('count', flags())),
    distinct: () => {
      const { first, last } = runEdges(eventCtes, columns, feature);
      const edges = arrays.series([first, last]);
      return difference('distinct', weights('opens', sql`${edges}.2`), weights('closes', sql`${edges}.3`));
    },
    fold: (fold) => {
      const label = foldLabel(fold, feature);
      const values = termsOf(fold, sql`${series()}.2`);
      if (!fold.rounds) return exact(label, fold, values);
      const kept = sql`arrayMap((x, flag) -> if(flag, x, 0), ${values}, ${flags()})`;
      const total = sql`arrayReduceInRanges('sum', ${whole}, ${kept})`;
      const [terms, totals] = [spliced(label, kept, total), spliced(`total_${label}`, total, total)];
      return answer(label, floatSums(steps, label, { ...reach, size, from, to, terms, totals }));
    },
    newest: (limit) => {
      const counted = flagged(sql`${series()}.2`, flags());
      const items = spliced(
        `newest_${name}`,
        counted,
        sql`arrayReverse(arraySlice(arrayReverse(${counted}), 1, ${limit}))`,
      );
      const kept = weights('kept', flags(), sql`least(arraySum(${flags()}), ${limit})`);
      const found = lastOfRanges(items, before(from, kept), before(to, kept), limit);
      return sql`arrayReverse(${answer(`newest_for_${name}`, found)})`;
    },
    age: (event) => {
      const time = exact(`${event}_${name}`, { aggregate: event === 'oldest' ? 'min' : 'max' }, sql`${series()}.1`);
      return sql`(${answer('row_time', sql`_hc_sorted_rows.1`)} - ${time})`;
    },
    countNaN: unreachable,
    sortedPair: unreachable,
    mostFrequent: unreachable,
  };
}
