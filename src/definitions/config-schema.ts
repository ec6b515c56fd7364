import { type Static, type TOptional, type TString, Type } from '@sinclair/typebox';
import type { Problem } from '../shared/problem.js';
import { mapOf, ObjectName, strict } from '../shared/schema-parts.js';
import { ConnectionSchema } from './connection-kinds.js';

function setting(description: string): TOptional<TString> {
  return Type.Optional(Type.String({ description }));
}

/** `feature_store.yaml`, once its environment variables are filled in. */
export const ConfigSchema = strict({
  project: ObjectName,
  store: Type.Optional(
    strict(
      {
        path: setting('The folder of the embedded store. Default: .hindcast'),
        url: setting('The HTTP address of a ClickHouse server.'),
        username: setting('Default: default'),
        password: setting('Best read from the environment.'),
        cluster: setting('Replicate and shard the tables over this cluster.'),
      },
      'Where the data lives. Default: embedded ClickHouse inside the repo.',
    ),
  ),
  online_store: Type.Optional(
    strict({ redis: setting('A redis:// or rediss:// URL.') }, 'Default: online tables in the same ClickHouse.'),
  ),
  connections: Type.Optional(
    mapOf(ObjectName, ConnectionSchema, {
      description: 'Other systems, by the names that sources give as "connection".',
    }),
  ),
  description: setting('What this project is, for people.'),
});

export type Config = Static<typeof ConfigSchema> & {
  /** The unset variables of connections. Each is an error only for a command that uses its connection. */
  readonly connectionProblems?: readonly Problem[];
};

/** The name under which the registry records an online store: its key under `online_store`, or the default's name. */
export type OnlineStoreName = keyof NonNullable<Config['online_store']> | 'clickhouse';
