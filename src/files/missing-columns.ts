import type { Reporter } from '../shared/reporter.js';
import { plural, quote } from '../shared/wording.js';
import { withNullColumns } from './added-columns.js';
import type { Part, RawRows } from './raw-rows.js';

export async function headersOf(parts: readonly Part[]): Promise<RawRows['header'][]> {
  const headers: RawRows['header'][] = [];
  for (const part of parts) headers.push((part.quick ?? (await part.careful())).header);
  return headers;
}

/** The first part's names, and after them those that only later parts have. */
export function namesOfAll([first, ...others]: readonly RawRows['header'][]): string[] {
  const later = others.flatMap(({ names }) => names.filter((name) => !first?.has(name)));
  return [...(first?.names ?? []), ...new Set(later)];
}

/** A key that no object of a JSON part has is null in all its rows, if another part has it. */
export async function fillSparseParts(parts: readonly Part[]): Promise<readonly Part[]> {
  if (!parts.some(({ sparse }) => sparse)) return parts;
  const headers = await headersOf(parts);
  const names = namesOfAll(headers);
  const lacked = (index: number): string[] => names.filter((name) => !headers[index]?.has(name));
  return parts.map((part, index) => (part.sparse ? withNullColumns(part, lacked(index), 'text') : part));
}

/**
 * Makes each of these columns null in the parts that lack it, with a warning. A column that no part has stays missing,
 * unless `loadedBefore` says that earlier files had them all.
 */
export async function fillMissingColumns(
  reporter: Reporter,
  parts: readonly Part[],
  columns: readonly string[],
  loadedBefore = false,
): Promise<Part[]> {
  const headers = await headersOf(parts);
  const lacked = parts.map((): string[] => []);
  for (const name of new Set(columns)) {
    const lackers = [...headers.keys()].filter((index) => !headers[index]?.find(name));
    const [first, ...others] = lackers;
    if (first === undefined || (lackers.length === parts.length && !loadedBefore)) continue;
    const which = others.length > 0 ? `and ${plural(others.length, 'other file')} have` : 'has';
    reporter.warn(`${parts[first]?.label} ${which} no column ${quote(name)}, so it is null in those rows.`);
    for (const index of lackers) lacked[index]?.push(name);
  }
  return parts.map((part, index) => withNullColumns(part, lacked[index] ?? [], 'untyped'));
}
