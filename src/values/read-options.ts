/** Options for what a file does not state itself, such as its time zone and encoding. */
export interface ReadOptions {
  /** For times without an offset. Default: UTC. */
  readonly timezone?: string;
  readonly dateOrder?: 'dmy' | 'mdy';
  readonly encoding?: string;
  /** The decimal mark, for a text column whose numbers do not show it. */
  readonly decimal?: 'point' | 'comma';
}
