import type { Sql } from '../../sql/sql.js';
import type { ListedPart } from '../copy/part-listing.js';
import type { LakeStorage } from './lake-storage.js';

/** What a column holds by the table's schema, where a data file or the text of a constant may not show that. */
export type Content = 'text' | 'number' | 'instant' | 'wall clock' | 'binary';

/** A column of a table's current schema, or a field of a struct in it. */
export interface LakeColumn {
  readonly name: string;
  /** For a list or a map, that of its items. */
  readonly content?: Content;
  /** Finds it in a data file whose fields have ids. */
  readonly id?: number;
  /** Its names in a data file that is read by name. */
  readonly storedNames: readonly string[];
  /** The fields of its struct, which may lie inside lists or the values of maps. */
  readonly fields?: readonly LakeColumn[];
  /** It is a struct itself, so a path such as `address.city` names one of its `fields`. */
  readonly isStruct?: boolean;
  /** Why it cannot be read. Follows its name in an error. */
  readonly refusal?: string;
}

/** A column's value in every row of one data file. */
export interface Constant {
  readonly text: string | null;
  /** It counts only if the file lacks the column. */
  readonly isDefault?: boolean;
}

/** A data file of a snapshot. Its name is its location, and its fingerprint covers its deleted rows. */
export interface DataFile extends ListedPart {
  /** By the names of their columns. */
  readonly constants: ReadonlyMap<string, Constant>;
  /** Columns that would wrongly read as null, or as their default, if the file lacked them. */
  readonly needed?: readonly string[];
  /** Queries for the local engine that give the positions of its deleted rows, counted from 0. */
  deletedRows(): Promise<Sql[]>;
}

/** One consistent state of a table. */
export interface Snapshot {
  readonly columns: readonly LakeColumn[];
  /** The oldest comes first. */
  readonly files: readonly DataFile[];
}

/** A table format, such as Delta. */
export interface LakeFormat {
  /** Lists the table's metadata files and reads none. While this listing stays the same, so does the table. */
  listMetadata(storage: LakeStorage): Promise<ListedPart[]>;
  readSnapshot(storage: LakeStorage, metadata: readonly ListedPart[]): Promise<Snapshot>;
}
