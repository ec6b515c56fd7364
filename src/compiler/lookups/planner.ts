import { keySources } from '../../definitions/lookup-chain.js';
import type { Lookup } from '../../definitions/model.js';
import type { Typed } from '../../values/value-type.js';
import { LEAF } from '../aggregations/chunks/float-sum.js';
import type { History } from '../tables/history.js';
import type { BusyKeys } from './join-part.js';
import { sameKeys } from './key-range.js';

// An ASOF join holds its whole right side in memory, and slows down once that outgrows the processor's cache. So the
// entity rows are joined one range of keys at a time, against the same range of each table.

/** The memory and threads that a retrieval may use. */
export interface Budget {
  /** Statements that run at once. */
  readonly workers: number;
  readonly threads: number;
  /** A statement that needs more memory than this is stopped, and its slice is split into smaller ones. */
  readonly statementBytes: number;
  /** The target number of bytes that one slice reads, over all its lookups. */
  readonly sliceBytes: number;
  /** The target number of rows that one slice reads for each lookup of a table. */
  readonly sliceRows: number;
  /** A staging table up to this size may be kept in memory rather than on disk. */
  readonly tableBytes: number;
}

export interface Size {
  readonly rows: number;
  readonly rowBytes: number;
}

/** A lookup with estimates of its work. `rows` counts the rows whose key some entity row has. */
export interface SizedLookup extends Size {
  readonly lookup: Lookup;
  readonly history: History;
  /** The lookup's index in its service. */
  readonly index: number;
  /** The view's total number of rows, if it can be estimated without reading them. */
  readonly totalRows?: number;
  /** Whether a range of keys can be read without reading the rest. */
  readonly seeks: boolean;
}

export interface PlannedLookup extends SizedLookup {
  /** Only the slice's range of keys is read. */
  readonly ranged: boolean;
  /** Rows whose key no entity row has are dropped before the join. */
  readonly filtered: boolean;
  /** The rows are first copied to a sorted staging table, so that the source is read once. */
  readonly copied: boolean;
  /** Set as the pass starts, once the results for such keys are staged. */
  readonly busy?: BusyKeys;
}

/** One pass over the entity rows, which adds the outputs of some lookups to each. */
export interface Pass {
  /** The caller's columns by whose values the entity rows are sliced. */
  readonly keys: readonly Typed[];
  readonly slices: number;
  readonly steps: readonly PlannedLookup[];
  /** Time series tables with integer keys are joined `inBundle`. */
  readonly bundled?: boolean;
}

/** A join's memory overhead per row, in bytes. It is higher for a log, whose windows hold several arrays of events. */
const JOIN_BYTES = { table: 40, events: 160 } as const;
/** A slice holds this many times `sliceRows`. A log's is larger, since its statement takes far longer to plan. */
const SLICE_SCALE = { table: 1, events: 2 } as const;
/** If at least this fraction of a view's rows is needed, filtering out the rest costs more than it saves. */
const DENSE_SHARE = 0.7;
/** A view up to this fraction of a slice is read again for every slice, which is cheaper than a pass of its own. */
const SMALL_SHARE = 1 / 16;

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** The rows that a lookup holds in memory. A table lookup streams the entity rows, but a log lookup holds them too. */
function heldRows({ rows, history }: SizedLookup, entities: Size): number {
  return history.view.kind === 'events' ? rows + entities.rows : rows;
}

function heldBytes(sized: SizedLookup, entities: Size): number {
  return heldRows(sized, entities) * (sized.rowBytes + JOIN_BYTES[sized.history.view.kind]);
}

/**
 * How many events make a chunk of a busy key: a power of two, of which a statement holds two. It is at least a leaf of the
 * tree that floats are added in.
 */
export function chunkSize({ rowBytes }: Size, budget: Budget): number {
  const fitting = Math.min(
    SLICE_SCALE.events * budget.sliceRows,
    budget.sliceBytes / 2 / (rowBytes + JOIN_BYTES.events),
  );
  return Math.max(LEAF, 2 ** Math.floor(Math.log2(fitting)));
}

function sliceCount(lookups: readonly SizedLookup[], entities: Size, budget: Budget): number {
  const forMemory = sum(lookups.map((sized) => heldBytes(sized, entities))) / budget.sliceBytes;
  const scaledRows = lookups.map((sized) => heldRows(sized, entities) / SLICE_SCALE[sized.history.view.kind]);
  const forSpeed = sum(scaledRows) / lookups.length / budget.sliceRows;
  const count = Math.ceil(Math.max(1, forMemory, forSpeed));
  // Round up to a multiple of the workers, so that none is idle in the last round.
  return count === 1 ? 1 : Math.ceil(count / budget.workers) * budget.workers;
}

/** Lookups that share their key columns, the most costly first. */
function groupByKeys(lookups: readonly SizedLookup[], entities: Size): SizedLookup[][] {
  const groups: SizedLookup[][] = [];
  for (const sized of lookups) {
    const group = groups.find(([first]) => first && sameKeys(first.lookup.keys, sized.lookup.keys));
    if (group) group.push(sized);
    else groups.push([sized]);
  }
  const cost = (group: readonly SizedLookup[]): number => sum(group.map((sized) => heldBytes(sized, entities)));
  return groups.sort((a, b) => cost(b) - cost(a));
}

function passOf(keys: readonly Typed[], slices: number, lookups: readonly SizedLookup[]): Pass {
  const steps = lookups.map((sized): PlannedLookup => {
    const ranged = keys.length > 0 && sameKeys(sized.lookup.keys, keys);
    const copied = slices > 1 && !sized.seeks;
    const dense = copied || sized.rows >= DENSE_SHARE * (sized.totalRows ?? Infinity);
    return { ...sized, ranged, copied, filtered: slices === 1 || !ranged || !dense };
  });
  return { keys, slices, steps: steps.sort((a, b) => a.index - b.index) };
}

/** Plans the passes for one or more lookups. Every plan gives the same rows, so a wrong estimate only costs time. */
export function planRetrieval(lookups: readonly SizedLookup[], entities: Size, budget: Budget): Pass[] {
  const keysOf = (group: readonly SizedLookup[] = []): readonly Typed[] => group[0]?.lookup.keys ?? [];
  const groups = groupByKeys(lookups, entities);
  const lead = groups.find((group) => keysOf(group).length > 0) ?? [];
  if (sliceCount(lookups, entities, budget) === 1) return [passOf(keysOf(lead), 1, lookups)];
  const isSmall = (sized: SizedLookup): boolean =>
    (sized.totalRows ?? Infinity) <= SMALL_SHARE * budget.sliceRows &&
    sized.rows * sized.rowBytes <= SMALL_SHARE * budget.sliceBytes;
  const riding = groups.filter((group) => lead.length > 0 && group !== lead && group.every(isSmall));
  return groups
    .filter((group) => !riding.includes(group))
    .map((group) => {
      const keys = keysOf(group);
      const slices = keys.length === 0 ? 1 : sliceCount(group, entities, budget);
      return passOf(keys, slices, group === lead ? [...group, ...riding.flat()] : group);
    });
}

/** The key columns that most lookups share: the best order for entity rows before any size is known. */
export function commonKeys(all: readonly Lookup[]): readonly Typed[] {
  // The caller's rows do not hold a key that an earlier lookup gives.
  const lookups = all.filter((_, index) => keySources(all, index).length === 0);
  const users = ({ keys }: Lookup): number => lookups.filter((other) => sameKeys(other.keys, keys)).length;
  return lookups.filter(({ keys }) => keys.length > 0).sort((a, b) => users(b) - users(a))[0]?.keys ?? [];
}
