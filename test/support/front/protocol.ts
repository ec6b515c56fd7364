export interface FrontOptions {
  username: string;
  password: string;
  /** `GRANT` statements with no `TO`. The user has these and no others, and ClickHouse itself enforces them. */
  grants: string[];
  /** Default: a free one. */
  port?: number;
}

/** What goes wrong with the next statement that matches. */
export interface Fault {
  /** A regular expression. */
  match: string;
  kind:
    | 'error-after-200'
    /** The error is reported without a tag, as servers before 25.11 do. */
    | 'untagged-error-after-200'
    /** The statement does not run. */
    | 'drop-before'
    /** The statement runs, and nothing is sent. */
    | 'drop-after'
    | 'drop-midway'
    | 'slow'
    /** Nothing is answered from here on, pings included. */
    | 'freeze'
    /** `status` and `body` are sent, and the statement does not run. */
    | 'answer';
  /** How many matching statements run normally before the fault applies. */
  skip?: number;
  times?: number;
  ms?: number;
  status?: number;
  body?: string;
}

/** The cluster that the front pretends to be a node of. */
export const FRONT_CLUSTER = 'two_shards';
