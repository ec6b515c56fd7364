/** Options for what a file does not state itself, such as its time zone and encoding. */
export interface ReadOptions {
  /** The time zone of times that have no UTC offset. Default: UTC. */
  readonly timezone?: string;
  /** Whether the day or the month comes first in a date such as 01/02/2025. */
  readonly dateOrder?: 'dmy' | 'mdy';
  readonly encoding?: string;
  /** The decimal mark, for a text column whose own numbers leave it ambiguous. */
  readonly decimal?: 'point' | 'comma';
}
