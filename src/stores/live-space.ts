/** Stands for a key's head that was stored, and that the store no longer has. */
export const LOST = Symbol('lost');

/** A key's head, or undefined if it has none. */
export type FoundHead = string | undefined | typeof LOST;

/** A head starts with a sequence number of this many digits, which never decreases. */
export const SEQUENCE_DIGITS = 20;

export interface ChunkName {
  readonly key: string;
  readonly name: string;
}

/** The store applies these in order, so that a head never names a chunk that is not there yet. */
export interface LiveWrite {
  readonly chunks: readonly (ChunkName & { readonly text: string })[];
  /** A head never replaces one with a greater sequence. */
  readonly heads: readonly { readonly key: string; readonly text: string }[];
  readonly unused: readonly ChunkName[];
}

export interface StoredHeader {
  readonly text: string;
  readonly generation: string;
  /** Greater than that of the header before it. */
  readonly edition: bigint;
}

/**
 * The place in an online store for one live log. It holds text, whose meaning is in `src/live/`. A header names the
 * generation in use. In a generation, each key has a head, which is replaced as a whole, and chunks, which never change.
 * Keys are given as `keyText`.
 */
export interface LiveSpace {
  /** Changes whenever the store may have restarted, and so may have gone back to an earlier state. */
  readonly session: number;
  /** The same place, for a change of several steps. Its calls fail once `session` differs from that of the first. */
  pinned(): LiveSpace;

  header(): Promise<string | undefined>;
  /** The heads of some keys, and the header as it was at the same moment. */
  heads(generation: string, keys: readonly string[]): Promise<{ header?: string; heads: readonly FoundHead[] }>;
  chunks(generation: string, names: readonly ChunkName[]): Promise<(string | undefined)[]>;
  /** How many keys have a head. */
  count(generation: string): Promise<number>;

  /** Starts an empty generation. */
  begin(generation: string): Promise<void>;
  /** False if the store has lost its record of the generation. Nothing can then be written to it. */
  has(generation: string): Promise<boolean>;
  write(generation: string, write: LiveWrite): Promise<void>;
  /** Fails, or has no effect, if the generation has been removed since `begin`. */
  setHeader(header: StoredHeader): Promise<void>;
  removeHeader(edition: bigint): Promise<void>;
  generations(): Promise<string[]>;
  drop(generation: string): Promise<void>;
}
