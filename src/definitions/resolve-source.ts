import { isEncoding } from '../shared/encoding.js';
import type { Path, Report } from '../shared/problem.js';
import { isTimezone, unknownTimezone } from '../shared/timezone.js';
import { quote } from '../shared/wording.js';
import type { TableSpec } from './schema.js';
import { DEFAULT_SOURCE, SOURCE_KEYS, type Source } from './sources/source-kinds.js';

/** Turns a view's `source` into a source of the kind that its keys select. */
export function resolveSource(spec: TableSpec['source'], path: Path, report: Report): Source {
  if (!spec) return DEFAULT_SOURCE;
  const { timezone, date_order: dateOrder, decimal, encoding } = spec;
  const given: Readonly<Record<string, unknown>> = spec;
  const sources = SOURCE_KEYS.flatMap(({ key, resolve }) => {
    const value = given[key];
    return typeof value === 'string' ? [resolve(value, { timezone, dateOrder, decimal, encoding })] : [];
  });
  if (sources.length !== 1) {
    const keys = SOURCE_KEYS.map(({ key }) => quote(key));
    report({ path, message: `a source has exactly one of ${keys.slice(0, -1).join(', ')} and ${keys.at(-1)}.` });
  }
  if (timezone !== undefined && !isTimezone(timezone)) {
    report({ path: [...path, 'timezone'], message: unknownTimezone(timezone) });
  }
  if (encoding !== undefined && !isEncoding(encoding)) {
    const message = `unknown encoding ${quote(encoding)}. Use a name such as utf-8, windows-1252 or gbk.`;
    report({ path: [...path, 'encoding'], message });
  }
  return sources[0] ?? DEFAULT_SOURCE;
}
