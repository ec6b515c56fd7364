import { HindcastError } from '../../shared/errors.js';

// All that Hindcast asks of a Kafka client. Only the folder `kafka/` knows which library answers.

export interface Message {
  readonly partition: number;
  readonly offset: bigint;
  /** The broker's or the producer's, in milliseconds. */
  readonly timestamp: number;
  /** Null for a tombstone. */
  readonly value: Buffer | null;
}

/** A partition holds the offsets from `oldest` to just before `end`. An open transaction lies beyond `end`. */
export interface Bounds {
  readonly oldest: bigint;
  readonly end: bigint;
}

/** What one partition had at or after the offset that was asked for. */
export interface Fetched {
  readonly partition: number;
  /** In order, without transaction markers and aborted messages. */
  readonly messages: readonly Message[];
  /** The first offset that was read, whatever it held. It is later than the one asked for if that was compacted away. */
  readonly first?: bigint;
  /** Where the next fetch starts. */
  readonly next: bigint;
  readonly end: bigint;
}

/** One member of a consumer group, which reads one topic. The group only shares out partitions: callers keep offsets. */
export interface TopicReader {
  /** This member's partitions. It is the same array until the group rebalances. Throws if the member has dropped out. */
  assigned(): readonly number[];
  /** The bounds of every partition. */
  bounds(): Promise<ReadonlyMap<number, Bounds>>;
  /** Reads each partition from its offset. Waits a short while if there is nothing to read. */
  fetch(offsets: ReadonlyMap<number, bigint>): Promise<Fetched[]>;
  /** Tells the broker how far the group has come, for tools that watch lag. A failure is ignored. */
  commit(offsets: ReadonlyMap<number, bigint>): Promise<void>;
  close(): Promise<void>;
}

/** A broker may say this for a moment while it starts, so it is final only if the topic has never been seen. */
export class NoSuchTopic extends HindcastError {
  constructor(topic: string, connection: string) {
    super(`there is no topic ${topic} in the connection ${connection}. Create it, or correct "stream".`, 'unavailable');
  }
}
