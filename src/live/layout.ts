import { functionOf } from '../aggregations/function-table.js';
import type { LiveFunction, Summary } from '../aggregations/summaries/summary.js';
import { howMany } from '../aggregations/summaries/totals.js';
import { boundsOf } from '../aggregations/window-bounds.js';
import { type Aggregation, type EventLog, findNamed, parentLog } from '../definitions/model.js';
import { isWritable } from '../definitions/sources/source-kinds.js';
import { digest } from '../shared/digest.js';
import { toMicroseconds } from '../shared/duration.js';
import type { Value } from '../values/value.js';
import type { ValueType } from '../values/value-type.js';

// Online, an event is a list: its time, and then a cell for each pair of a column and a `where` that the log's
// aggregations use. A cell is null where the event does not count.

export interface Cell {
  /** One of the aggregations that read the cell. */
  readonly feature: Aggregation;
  /** The column's type. It is absent if only the presence of a value matters, and the cell then holds 1. */
  type?: ValueType;
}

/** One partial result that each chunk keeps. */
export interface Slot {
  /** Its cell's index in an event. For the aggregations of every event, that is the index of the time. */
  readonly cell: number;
  readonly summary: Summary;
  /** The index of the slot that counts the same cell. */
  readonly counter: number;
  /** True if a `window: all` needs it, so that it must outlast the events. */
  lasting: boolean;
}

export interface LiveFeature {
  readonly name: string;
  /** In microseconds, the window covers `T - start <= time < T - end`. */
  readonly start: bigint | undefined;
  readonly end: bigint;
  readonly slot: number;
  readonly live: LiveFunction;
  readonly emptyValue: Value;
}

export interface Sizes {
  /** A key's head holds up to this many events itself. */
  readonly loose: number;
  /** The number of events in a full chunk. Events with equal times stay together, so a chunk can have more. */
  readonly chunk: number;
  /** The longest tally that is kept for a chunk. Beyond it, the chunk's events are read. */
  readonly chunkTally: number;
  /** The most values that one function which needs every value may read or keep for one key. */
  readonly everyValue: number;
  /** With more new rows than this, ClickHouse builds the keys that they change. */
  readonly rowsInMemory: number;
}

/** No stored state depends on these, so they can change between releases. */
export const SIZES: Sizes = { loose: 256, chunk: 1024, chunkTally: 16, everyValue: 100_000, rowsInMemory: 50_000 };

/** How a live log's events are kept online. */
export interface Layout {
  readonly log: EventLog;
  /** The name of its `LiveSpace`. It changes when the stored state would no longer fit the definition. */
  readonly space: string;
  readonly cells: readonly Cell[];
  readonly slots: readonly Slot[];
  readonly features: readonly LiveFeature[];
  /** At the time T, no event before `T - reach` is needed on its own. */
  readonly reach: bigint;
  readonly sizes: Sizes;
}

/** The log whose history holds a log's events. */
export function ownerOf(log: EventLog): EventLog {
  return parentLog(log) ?? log;
}

/** Whether a log's events arrive by writes and pushes, rather than from a source at each materialize. */
export function isFed(log: EventLog): boolean {
  return isWritable(ownerOf(log).source);
}

function cellOf(cells: Cell[], feature: Aggregation, type: ValueType | undefined): number {
  const { column, where } = feature;
  if (column === undefined && where === undefined) return 0;
  const cell = cells.find((one) => one.feature.column === column && one.feature.where === where) ?? { feature };
  if (!cells.includes(cell)) cells.push(cell);
  cell.type ??= type;
  return cells.indexOf(cell) + 1;
}

function slotOf(slots: Slot[], cell: number, summary: Summary, lasting: boolean): number {
  const counter = summary === howMany ? slots.length : slotOf(slots, cell, howMany, lasting);
  const found = slots.find((one) => one.cell === cell && one.summary.name === summary.name);
  const slot = found ?? { cell, summary, counter, lasting };
  if (!found) slots.push(slot);
  slot.lasting ||= lasting;
  return slots.indexOf(slot);
}

function eventShape({ name, keys, timestamp, created, id, columns, source }: EventLog): unknown[] {
  const fields = [...keys, ...columns].map((field) => [field.name, field.type, field.column, field.sql]);
  return [name, keys.length, fields, timestamp.name, created?.name, id, source.kind, source.where];
}

function makeLayout(log: EventLog): Layout {
  const [cells, slots]: [Cell[], Slot[]] = [[], []];
  const features = log.features.map((feature): LiveFeature => {
    const { name, column, q, n } = feature;
    const { type } = column === undefined ? feature : findNamed(log.columns, column, 'column');
    const descriptor = functionOf(feature);
    const live = descriptor.live({ type, name: `${log.name}:${name}`, q, n });
    const { start, end } = boundsOf(feature);
    return {
      name,
      start: start === undefined ? undefined : toMicroseconds(start),
      end: toMicroseconds(end),
      slot: slotOf(
        slots,
        cellOf(cells, feature, live.summary.ignoresValues ? undefined : type),
        live.summary,
        start === undefined,
      ),
      live,
      emptyValue: descriptor.emptyValue,
    };
  });
  const reach = toMicroseconds(Math.max(...log.features.map(boundsOf).map(({ start, end }) => start ?? end)));
  const shape = digest([
    [log, ownerOf(log)].map(eventShape),
    cells.map(({ feature, type }) => [feature.column, feature.where, type]),
    slots.map(({ cell, summary, lasting }) => [cell, summary.name, lasting]),
    `${reach}`,
  ]);
  return { log, space: `${log.name}:${shape.slice(0, 12)}`, cells, slots, features, reach, sizes: SIZES };
}

const layouts = new WeakMap<EventLog, Layout>();

export function layoutOf(log: EventLog): Layout {
  const layout = layouts.get(log) ?? makeLayout(log);
  layouts.set(log, layout);
  return layout;
}
