import type { Duration } from '../shared/duration.js';

/** The parts of an aggregation that say which times it covers. */
export interface Windowed {
  readonly window?: Duration;
  readonly offset?: Duration;
}

/** At the time T, a window covers `T - start <= timestamp < T - end`. A negative bound lies after T. */
export interface WindowBounds {
  /** Absent for a window with no lower bound. */
  readonly start?: Duration;
  readonly end: Duration;
}

export function boundsOf({ window, offset = 0 }: Windowed): WindowBounds {
  return { start: window === undefined ? undefined : offset + window, end: offset };
}

/** The window that covers `T <= timestamp < T + horizon`. */
export function lookingAhead(horizon: Duration): Windowed {
  return { window: horizon, offset: -horizon };
}

/** The shortest window that contains all of these, of which there must be at least one. */
export function spanning(windows: readonly Windowed[]): Windowed {
  const bounds = windows.map(boundsOf);
  const end = Math.min(...bounds.map((one) => one.end));
  const start = Math.max(...bounds.map((one) => one.start ?? Infinity));
  return { window: start === Infinity ? undefined : start - end, offset: end };
}
