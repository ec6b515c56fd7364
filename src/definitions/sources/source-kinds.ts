import type { Sql } from '../../sql/sql.js';
import type { ReadOptions } from '../../values/read-options.js';
import type { ConnectionKindName } from '../connection-kinds.js';
import { databaseQuery, databaseTable } from './database.js';
import { events } from './events.js';
import { file } from './file.js';
import { delta, iceberg } from './lake.js';
import { owned } from './owned.js';
import { query } from './query.js';
import { s3 } from './s3.js';
import type { SourceBase, SourceDescription, SourceKind } from './source-kind.js';
import { table } from './table.js';

/** Every kind of source. When one is added, the compiler asks for its reader in `src/sources/source-readers.ts`. */
const SOURCE_KINDS = {
  owned,
  file,
  table,
  query,
  s3,
  delta,
  iceberg,
  'database table': databaseTable,
  'database query': databaseQuery,
  events,
};

export type SourceKindName = keyof typeof SOURCE_KINDS;

export const SOURCE_KIND_NAMES: readonly string[] = Object.keys(SOURCE_KINDS);

/** The resolved source of each kind. */
export type Sources = { [K in SourceKindName]: Parameters<(typeof SOURCE_KINDS)[K]['describe']>[0] };

export type Source = Sources[SourceKindName];

/** The same table, typed so that the compiler knows that a source fits the kind that it names. */
const BY_NAME: { readonly [K in SourceKindName]: SourceKind<Sources[K]> } = SOURCE_KINDS;

function kindOf<K extends SourceKindName>(source: Sources[K] & { readonly kind: K }): SourceKind<Sources[K]> {
  return BY_NAME[source.kind];
}

const YAML_FORMS = Object.values(SOURCE_KINDS).flatMap(({ yaml }) => yaml ?? []);

/** The YAML keys that select a kind, with the help texts of the kinds that share each. A `source` has exactly one. */
export const SOURCE_KEYS: ReadonlyMap<string, string> = new Map(
  YAML_FORMS.map(({ key }) => [
    key,
    YAML_FORMS.flatMap((form) => (form.key === key ? form.description : [])).join(' '),
  ]),
);

/** Makes the source that a key, its value and the kind of its connection select. Undefined if they fit no kind. */
export function selectSource(
  key: string,
  value: string,
  connection: ConnectionKindName | undefined,
  options: Omit<SourceBase, 'kind'>,
): Source | undefined {
  return YAML_FORMS.find(
    (form) => form.key === key && (form.accepts?.(value, connection) ?? connection === undefined),
  )?.resolve(value, options);
}

/** The source of a view whose definition has no `source`. */
export const DEFAULT_SOURCE: Source = { kind: 'owned' };

/** Whether `write` and /push can add to the history. Hindcast then holds the only copy of the rows. */
export function isWritable(source: Source): boolean {
  return kindOf(source).storage.mode === 'written';
}

/** Whether the history is in a table of Hindcast's own, either written to or copied from the source. */
export function isStored(source: Source): boolean {
  const { mode } = kindOf(source).storage;
  return mode === 'written' || mode === 'copied';
}

/** The SQL that reads a source after `FROM`. Undefined unless it is read in place. */
export function sourceRelation(source: Source): Sql | undefined {
  const { storage } = kindOf(source);
  return storage.mode === 'in place' ? storage.relation(source) : undefined;
}

/** How to read times, numbers and text that do not say it themselves. */
export function readOptionsOf({ timezone, dateOrder, decimal, encoding }: Source): ReadOptions {
  return { timezone, dateOrder, decimal, encoding };
}

export function isSameKind(first: Source, second: Source): boolean {
  return first.kind === second.kind;
}

/** A source in words. Its `settings` include the options that every kind shares. */
export function describeSource(source: Source): SourceDescription {
  const description = kindOf(source).describe(source);
  const { connection, timezone, dateOrder, decimal, encoding } = source;
  return {
    ...description,
    settings: { ...description.settings, connection, timezone, date_order: dateOrder, decimal, encoding },
  };
}

/** The source without passwords, keys and private paths, for a page that will be shared. */
export function maskSource(source: Source): Source {
  return kindOf(source).mask(source);
}
