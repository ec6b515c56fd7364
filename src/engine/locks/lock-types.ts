/** Names what a lock guards. */
export interface LockName {
  readonly name: string;
  /** A shared lock can be held by many processes at once, and excludes only an exclusive holder. */
  readonly shared?: boolean;
}

export interface HeldLock {
  /** Throws if the lock has lapsed. Call it just before the step that others must not overlap. */
  confirm(): Promise<void>;
}
