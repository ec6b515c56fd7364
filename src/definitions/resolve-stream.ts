import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { type ConnectionKinds, unknownConnection } from './connections.js';
import type { Stream } from './model.js';
import type { TableSpec } from './schema.js';

/** A view's `stream`. `connections` is undefined if `feature_store.yaml` has mistakes of its own. */
export function resolveStream(
  { stream, source }: Pick<TableSpec, 'stream' | 'source'>,
  connections: ConnectionKinds | undefined,
  path: Path,
  report: Report,
): Stream | undefined {
  if (!stream) return undefined;
  const { connection, topic } = stream;
  if (source) {
    const message =
      'a stream adds to the history that Hindcast holds, so it cannot go with a "source". Remove "source", and load its rows once with "hindcast write".';
    report({ path: [...path, 'stream'], onKey: true, message });
  }
  const kind = connections?.get(connection);
  if (connections && kind !== 'kafka') {
    const message = kind
      ? `a stream is read through a connection of the kind kafka, and ${quote(connection)} is ${kind}. Name another connection.`
      : unknownConnection(connection, connections);
    report({ path: [...path, 'stream', 'connection'], message });
  }
  return { connection, topic };
}
