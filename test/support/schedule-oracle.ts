import { survivors } from './window-oracle.js';

// The rules for generated entity rows, by brute force. Nothing here comes from the product. Times are microseconds.

export interface OracleView {
  isLog: boolean;
  /** In the order in which they were written. A static table's have no time. */
  rows: { keys: any[]; time?: bigint; created?: bigint; id?: string | null; values: object }[];
}

interface EntityRow {
  at: bigint;
  keys: any[];
}

const order = (a: any, b: any) => Number(a > b) - Number(a < b);

function distinctInOrder(rows: EntityRow[]): EntityRow[] {
  const once = new Map(rows.map((row) => [`${row.at} ${JSON.stringify(row.keys)}`, row]));
  return [...once.values()].sort(
    (a, b) => order(a.at, b.at) || (a.keys.map((key, index) => order(key, b.keys[index])).find(Boolean) ?? 0),
  );
}

const createdBy = (rows: OracleView['rows'], moment?: bigint) =>
  rows.filter(({ created }) => moment === undefined || created === undefined || created <= moment);

export function rowsAtTimes(
  views: OracleView[],
  times: bigint[],
  { within, asKnown, knownAt }: { within?: bigint; asKnown: boolean; knownAt?: bigint },
): EntityRow[] {
  const listedAt = (at: bigint, { isLog, rows }: OracleView) => {
    const visible = createdBy(createdBy(rows, knownAt), asKnown ? at : undefined);
    if (within === undefined) return visible.filter(({ time }) => time === undefined || time <= at);
    if (isLog) return survivors(visible as any).filter(({ time }) => at - within <= time && time < at);
    return visible.filter(({ time }) => time !== undefined && at - within <= time && time <= at);
  };
  return distinctInOrder(
    times.flatMap((at) => views.flatMap((view) => listedAt(at, view).map(({ keys }) => ({ at, keys })))),
  );
}

export function rowsInPeriod({ rows }: OracleView, start: bigint, end: bigint, knownAt?: bigint): EntityRow[] {
  const kept = survivors(rows as any, knownAt).filter(({ time }) => start <= time && time < end);
  return distinctInOrder(kept.map(({ time, keys }) => ({ at: time, keys })));
}
