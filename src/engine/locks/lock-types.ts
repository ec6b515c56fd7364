/** Names what a lock guards. */
export interface LockName {
  readonly name: string;
  /** Shared holders keep out only those that are not. */
  readonly shared?: boolean;
}

export interface HeldLock {
  /** Throws if the lock has lapsed. Call it just before the step that others must not overlap. */
  confirm(): Promise<void>;
}
