import { HindcastError } from '../../shared/errors.js';

/** The process that held the embedded store, and ran this one's statements, has gone. */
export class HostLost extends HindcastError {
  /** False if the statement never left this process, and so certainly did not run. */
  readonly sent: boolean;

  constructor(host: string, sent: boolean) {
    super(
      `${host}, which held the embedded store, has stopped in the middle of this work. A change that was under way may or may not have been stored: check, and then run the command again.`,
      'unavailable',
    );
    this.sent = sent;
  }
}

const MAX_ATTEMPTS = 3;

/** Runs `work` again from its start if the host goes away under it and `mayRepeat` says that this does no harm. */
export async function repeatIfHostLost<T>(
  work: () => Promise<T>,
  mayRepeat: (lost: HostLost) => boolean = () => true,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof HostLost) || !mayRepeat(error) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
