import { stringify } from 'lossless-json';

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Prints JSON in which a bigint is a number with all its digits, not a string. */
export function printJson(data: unknown): void {
  print(stringify(data, undefined, 2) ?? 'null');
}

/** Formats rows as aligned columns of text. */
export function aligned(rows: readonly (readonly string[])[], indent = ''): string {
  const cells = rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}+/gu, ' ')));
  const width = (column: number): number => cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = Array.from({ length: Math.max(0, ...rows.map((row) => row.length)) }, (_, column) => width(column));
  return cells
    .map((row) => `${indent}${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')}`.trimEnd())
    .join('\n');
}

/** An RFC 3339 time without its fraction. */
export function toTheSecond(time: string): string {
  return time.replace(/\.\d+Z$/, 'Z');
}
