import type { Sql } from '../../sql/sql.js';
import type { ReadOptions } from '../../values/read-options.js';
import type { ConnectionKindName } from '../connection-kinds.js';

/**
 * What every resolved source has. The registry stores a source as JSON, and digests of that JSON too, so the names and
 * the order of its fields are part of the stored format.
 */
export interface SourceBase extends ReadOptions {
  readonly kind: string;
  /** The name of a connection in `feature_store.yaml`. Its settings are never stored. */
  readonly connection?: string;
  /** Rows that fail this condition are left out. Hindcast applies it after reading, so a reader can ignore it. */
  readonly where?: string;
}

/** Where a view's rows are when a query reads them. */
export type Storage<S> =
  /** In a Hindcast table that users write to. Nothing else holds these rows. */
  | { readonly mode: 'written' }
  /** In a Hindcast table that is a copy of the source, and is loaded again when the source changes. */
  | { readonly mode: 'copied' }
  /** In the source itself. `relation` is the SQL that reads it after `FROM`. */
  | { readonly mode: 'in place'; readonly relation: (source: S) => Sql }
  /** Wherever the events of another log are. The view's `parent` is that log. */
  | { readonly mode: 'regrouped' };

/** A source in words, for `describe`, `plan` and the catalog. */
export interface SourceDescription {
  /** The kind and the location together, such as `file data/users.csv`. */
  readonly summary: string;
  /** The location in full: a path, a table's name or the text of a query. */
  readonly location: string;
  /** A short name, for a node of the lineage graph. */
  readonly label: string;
  /** True if two sources of this kind with the same label are the same data, and so share a node. */
  readonly labelIsUnique: boolean;
  /** The kind's own settings, by their YAML keys. */
  readonly settings: Readonly<Record<string, string | undefined>>;
}

/** All that is known about a kind of source without reading it. Its `SourceReader`, in `src/sources/`, reads it. */
export interface SourceKind<S extends SourceBase> {
  /** The key under `source` that selects this kind. The kind of a view with no `source` has none. */
  readonly yaml?: {
    readonly key: string;
    /** The help text in the JSON Schema. */
    readonly description: string;
    /**
     * Whether the key's value and the kind of the source's connection select this kind, so that kinds can share a key.
     * By default, a kind is selected by any value with no connection.
     */
    readonly accepts?: (value: string, connection: ConnectionKindName | undefined) => boolean;
    readonly resolve: (value: string, options: Omit<SourceBase, 'kind'>) => S;
  };
  readonly storage: Storage<S>;
  readonly describe: (source: S) => SourceDescription;
  /** The source without whatever could be private, for a page that will be shared. */
  readonly mask: (source: S) => S;
}
