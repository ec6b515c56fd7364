import type { CheckedTable } from '../checks/data/check.js';
import type { Drift } from '../checks/drift/drift.js';
import type { SqlFile } from '../compiler/compile.js';
import type { Model } from '../definitions/model.js';
import type { TableStatus } from '../deploy/status.js';
import type { FittedVersion } from '../training/versions.js';
import type { FeatureProfile } from './profile.js';

/**
 * A table or event log in the catalog. `problem` is left out because it can name a path or a host; it is logged as a
 * warning instead.
 */
export interface CatalogTable extends Omit<TableStatus, 'table' | 'problem'> {
  readonly name: string;
  readonly profiles: readonly FeatureProfile[];
  /** The results of its `checks` and `freshness`, without the offending rows. */
  readonly checked?: CheckedTable;
  readonly sql: readonly SqlFile[];
}

export interface CatalogService {
  readonly name: string;
  /** Of derived features, over every key. */
  readonly profiles: readonly FeatureProfile[];
  /** Of the other derived features, over the logged rows. */
  readonly servedProfiles: readonly FeatureProfile[];
  /** The logged rows against the train part of a version. */
  readonly drift?: Drift;
  readonly sql: readonly SqlFile[];
}

export interface Catalog {
  readonly project: string;
  readonly revision: number;
  readonly madeAt: string;
  /** The applied definitions, with possible secrets masked. */
  readonly definitions: Model;
  /** Tables and event logs. */
  readonly tables: readonly CatalogTable[];
  readonly services: readonly CatalogService[];
  readonly versions: readonly FittedVersion[];
}
