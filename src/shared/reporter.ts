import { maskSecrets } from './secrets.js';

/** Receives an operation's messages and progress, but never its data. */
export interface Reporter {
  info(message: string): void;
  warn(message: string): void;
  /** Reports the current activity. Call it with no argument to clear it. */
  progress(activity?: string): void;
}

/** The library's default: warnings become process warnings, and the rest is dropped. */
export const defaultReporter: Reporter = {
  info: () => {},
  warn: (message) => process.emitWarning(message, 'HindcastWarning'),
  progress: () => {},
};

/** Passes messages on with their secrets masked. */
export function maskingReporter(reporter: Reporter): Reporter {
  return {
    info: (message) => reporter.info(maskSecrets(message)),
    warn: (message) => reporter.warn(maskSecrets(message)),
    progress: (activity) => reporter.progress(activity && maskSecrets(activity)),
  };
}
