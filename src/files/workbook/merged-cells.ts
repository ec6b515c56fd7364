import type { Kind } from '../raw-rows.js';

/** The left column of a range of merged cells. Only its top cell holds the value that the range shows. */
export interface Merge {
  readonly column: number;
  readonly top: number;
  readonly bottom: number;
}

export interface SheetRow {
  readonly line: number;
  readonly cells: string[];
  readonly kinds: (Kind | undefined)[];
}

/** Returns a function that takes a sheet's rows in order, and copies each merged cell's value down its rows. */
export function mergeFiller(merges: readonly Merge[]): (row: SheetRow) => void {
  const waiting = merges.toSorted((a, b) => b.top - a.top);
  let open: (Merge & { readonly from: SheetRow })[] = [];
  return (row) => {
    open = open.filter(({ bottom }) => bottom >= row.line);
    for (const { column, from } of open) {
      while (row.cells.length < column) row.cells.push('');
      [row.cells[column], row.kinds[column]] = [from.cells[column] ?? '', from.kinds[column]];
    }
    for (let merge = waiting.at(-1); merge && merge.top <= row.line; merge = waiting.at(-1)) {
      waiting.pop();
      if (merge.top === row.line && row.cells[merge.column]) open.push({ ...merge, from: row });
    }
  };
}
