/** What one consumer has done for one view. */
export interface Consumed {
  readonly table: string;
  readonly topic: string;
  /** The messages that were stored. Those that had been stored before are not counted. */
  readonly rows: number;
  readonly setAside: number;
}

/** The same while it runs, for metrics. */
export interface StreamState {
  table: string;
  readonly topic: string;
  rows: number;
  setAside: number;
  /** False while the stream is not being read: before it has connected, while it waits for a store, or after an error. */
  reading: boolean;
  /** For each partition that this consumer reads, how many offsets are not stored yet. */
  readonly lag: Map<number, number>;
}

export interface StreamOptions {
  /** Sets a bad message aside, where `badMessages` lists it, instead of stopping at it. */
  readonly setAside?: boolean;
  /** Where messages have expired unread or the topic was replaced, goes on from its oldest message instead of stopping. */
  readonly resumeAtOldest?: boolean;
  /** Ends once the messages that the topics held at the start are stored. */
  readonly untilIdle?: boolean;
}
