import type { Lookup } from '../../definitions/model.js';
import type { Typed } from '../../values/value-type.js';
import type { History } from '../tables/history.js';
import { sameKeys } from './key-range.js';

// An ASOF join holds its whole right side in memory, and slows down once that outgrows the processor's cache. So the
// entity rows are joined one range of keys at a time, against the same range of each table.

/** What a retrieval may use. */
export interface Budget {
  /** Statements that run at once. */
  readonly workers: number;
  readonly threads: number;
  /** A statement that needs more memory than this is stopped, and its work is cut finer. */
  readonly statementBytes: number;
  /** What one slice should read of all its lookups together. */
  readonly sliceBytes: number;
  /** What one slice should read of each lookup. */
  readonly sliceRows: number;
  /** The most memory that a staging table may take instead of a place on disk. */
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
  /** The lookup's place in its service. */
  readonly index: number;
  /** All the view's rows, where that can be told without reading them. */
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
}

/** Adds the outputs of some lookups to every entity row. */
export interface Pass {
  /** The caller's columns by whose values the entity rows are sliced. */
  readonly keys: readonly Typed[];
  readonly slices: number;
  readonly steps: readonly PlannedLookup[];
}

/** What a join spends on each row beside the row itself. A window holds several arrays of its events. */
const JOIN_BYTES = { table: 40, events: 160 } as const;
/** With more of a view's rows wanted than this, dropping the rest costs more than it saves. */
const DENSE_SHARE = 0.7;
/** A view this much smaller than a slice is read again for every slice, which is cheaper than a pass of its own. */
const SMALL_SHARE = 1 / 16;

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A table's lookup streams the entity rows, and a log's holds them beside its events. */
function heldRows({ rows, history }: SizedLookup, entities: Size): number {
  return history.view.kind === 'events' ? rows + entities.rows : rows;
}

function heldBytes(sized: SizedLookup, entities: Size): number {
  return heldRows(sized, entities) * (sized.rowBytes + JOIN_BYTES[sized.history.view.kind]);
}

function sliceCount(lookups: readonly SizedLookup[], entities: Size, budget: Budget): number {
  const forMemory = sum(lookups.map((sized) => heldBytes(sized, entities))) / budget.sliceBytes;
  const forSpeed = sum(lookups.map((sized) => heldRows(sized, entities))) / lookups.length / budget.sliceRows;
  const count = Math.ceil(Math.max(1, forMemory, forSpeed));
  // No worker should idle through the last round.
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

/** Chooses how to run at least one lookup. Every plan gives the same rows, so a wrong estimate only costs time. */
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
export function commonKeys(lookups: readonly Lookup[]): readonly Typed[] {
  const users = ({ keys }: Lookup): number => lookups.filter((other) => sameKeys(other.keys, keys)).length;
  return lookups.filter(({ keys }) => keys.length > 0).sort((a, b) => users(b) - users(a))[0]?.keys ?? [];
}
