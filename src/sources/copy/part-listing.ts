import type { Destination } from '../../files/part-loader.js';

/** A piece of a source that can be loaded by itself, such as a file. */
export interface ListedPart {
  readonly name: string;
  /** Changes whenever the part's rows do. */
  readonly fingerprint: string;
}

/**
 * A source that Hindcast keeps a copy of. `Memo` is what one load must tell the next, such as the formats
 * that it chose. It is stored as JSON, so it must be small, and hold neither users' data nor secrets.
 */
export interface PartListing<P extends ListedPart, Memo> {
  /** For a source that is costly to list: true if it is surely unchanged since the load that left this memo. */
  isCurrent?(memo: Memo): Promise<boolean>;
  /** The parts that it has now, in order: of two rows with equal keys and times, that of the later part wins. */
  list(): Promise<readonly P[]>;
  /** The size of these parts' files, if it is cheap to know. */
  bytesOf?(parts: readonly P[]): number;
  /**
   * Inserts the rows of some of the parts, in the shape of `incomingColumns`. `earlier` is given if they are additions
   * to a copy. Throws `EarlierFilesAffected` if the parts in that copy must be read again too, and a `HindcastError` if
   * a part has changed since it was listed.
   */
  load(parts: readonly P[], destination: Destination, earlier?: Memo): Promise<Memo>;
}
