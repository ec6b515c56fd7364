import { HindcastError } from '../shared/errors.js';
import type { Report } from '../shared/problem.js';
import { quote, suggest } from '../shared/wording.js';
import type { Config } from './config-schema.js';
import { CONNECTION_KIND_NAMES, type ConnectionKindName, type ConnectionSettings } from './connection-kinds.js';
import { CONFIG_FILE } from './repo-files.js';

/** The kind of each connection, by its name. Definitions need no more of a connection than this. */
export type ConnectionKinds = ReadonlyMap<string, ConnectionKindName>;

const kindsIn = (connection: Partial<ConnectionSettings>): ConnectionKindName[] =>
  CONNECTION_KIND_NAMES.filter((kind) => connection[kind] !== undefined);

export function checkConnections({ connections = {} }: Config, report: Report): void {
  for (const [name, connection] of Object.entries(connections)) {
    if (kindsIn(connection).length === 1) continue;
    const message = `a connection has exactly one of ${CONNECTION_KIND_NAMES.map((kind) => quote(kind)).join(', ')}.`;
    report({ path: ['connections', name], onKey: true, message });
  }
}

export function connectionKindsOf({ connections = {} }: Config): ConnectionKinds {
  return new Map(
    Object.entries(connections).flatMap(([name, connection]) =>
      kindsIn(connection).map((kind) => [name, kind] as const),
    ),
  );
}

export function unknownConnection(name: string, known: ConnectionKinds): string {
  const advice = known.size > 0 ? suggest(name, [...known.keys()]) : `Add it under "connections" in ${CONFIG_FILE}.`;
  return `unknown connection ${quote(name)}. ${advice}`;
}

/** The settings of a connection that is about to be used. Only now must its environment variables be set. */
export function connectionSettings<K extends ConnectionKindName>(
  config: Config,
  name: string,
  kind: K,
): ConnectionSettings[K] {
  const known = connectionKindsOf(config);
  if (!known.has(name)) throw new HindcastError(unknownConnection(name, known));
  const connection: Partial<ConnectionSettings> = config.connections?.[name] ?? {};
  const settings = connection[kind];
  if (settings === undefined) {
    throw new HindcastError(
      `the connection ${quote(name)} is of the kind ${known.get(name)}, and ${kind} is needed. Check it in ${CONFIG_FILE}.`,
    );
  }
  const unset = config.connectionProblems?.filter(({ path }) => path[1] === name) ?? [];
  if (unset.length === 0) return settings;
  throw new HindcastError(unset.map(({ message }) => `the connection ${quote(name)}: ${message}`).join('\n'));
}
