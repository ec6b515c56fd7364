import { isEncoding } from '../shared/encoding.js';
import type { Path, Report } from '../shared/problem.js';
import { bucketFault, isS3Url } from '../shared/s3-url.js';
import { isTimezone, unknownTimezone } from '../shared/timezone.js';
import { quote } from '../shared/wording.js';
import { CONNECTION_KIND_NAMES, type ConnectionKindName } from './connection-kinds.js';
import { type ConnectionKinds, unknownConnection } from './connections.js';
import type { TableSpec } from './schema.js';
import { DEFAULT_SOURCE, SOURCE_KEYS, type Source, selectSource } from './sources/source-kinds.js';

/** Says which connections a key and its value can be read through, since the given one is not among them. */
function misfit(key: string, value: string, given: ConnectionKindName | undefined): string {
  const fitting = CONNECTION_KIND_NAMES.filter((kind) => selectSource(key, value, kind, {}));
  if (fitting.length === 0) return `this ${quote(key)} is read without a connection. Remove "connection".`;
  const needed = `this ${quote(key)} is read through a connection of the kind ${fitting.join(' or ')}`;
  return given ? `${needed}, not ${given}. Name another connection.` : `${needed}. Add "connection".`;
}

/**
 * Turns a view's `source` into a source of the kind that its keys and its connection select. `connections` is
 * undefined if `feature_store.yaml` has mistakes of its own.
 */
export function resolveSource(
  spec: TableSpec['source'],
  connections: ConnectionKinds | undefined,
  path: Path,
  report: Report,
): Source {
  if (!spec) return DEFAULT_SOURCE;
  const { connection, where, timezone, date_order: dateOrder, decimal, encoding } = spec;
  const given: Readonly<Record<string, unknown>> = spec;
  const kind = connection === undefined ? undefined : connections?.get(connection);
  const sources = [...SOURCE_KEYS.keys()].flatMap((key) => {
    const value = given[key];
    if (typeof value !== 'string') return [];
    const source = selectSource(key, value, kind, { timezone, dateOrder, decimal, encoding, connection, where });
    if (!source) report({ path: [...path, key], message: misfit(key, value, kind) });
    const fault = isS3Url(value) ? bucketFault(value) : undefined;
    if (fault) report({ path: [...path, key], message: fault });
    return [source];
  });
  if (sources.length !== 1) {
    const keys = [...SOURCE_KEYS.keys()].map((key) => quote(key));
    report({ path, message: `a source has exactly one of ${keys.slice(0, -1).join(', ')} and ${keys.at(-1)}.` });
  }
  if (connection !== undefined && connections && !kind) {
    report({ path: [...path, 'connection'], message: unknownConnection(connection, connections) });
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
