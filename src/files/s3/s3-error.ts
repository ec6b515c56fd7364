import { S3ServiceException } from '@aws-sdk/client-s3';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';

const WRONG_KEYS = 'the keys were refused. Check "access_key_id" and "secret_access_key".';

const FAULTS: Readonly<Record<string, string>> = {
  NoSuchBucket: 'the bucket does not exist.',
  NoSuchKey: 'there is no such object.',
  InvalidAccessKeyId: WRONG_KEYS,
  SignatureDoesNotMatch: WRONG_KEYS,
  ExpiredToken: 'the temporary keys have expired.',
  AccessDenied: 'access was denied. Check the keys, and their rights on the bucket.',
  PreconditionFailed: 'it changed while it was being read. Run the command again.',
};

/** Says why a request failed. `what` names the request and its connection. */
export function s3Error(what: string, error: unknown): HindcastError {
  if (error instanceof HindcastError) return new HindcastError(`${what}: ${error.message}`, error.kind);
  const reason = (messageOf(error).split('\n')[0] || systemCodeOf(error) || 'no reply').replace(/\.$/, '');
  if (error instanceof S3ServiceException) {
    const fault = FAULTS[error.name];
    if (fault) return new HindcastError(`${what}: ${fault}`);
    const status = error.$metadata.httpStatusCode ?? 500;
    return new HindcastError(
      `${what}: HTTP ${status}, ${error.name}: ${reason}.`,
      status < 500 ? 'store' : 'unavailable',
    );
  }
  if (systemCodeOf(error) === 'ENOSPC') return new HindcastError(`${what}: the temporary folder is full.`, 'store');
  const shown = error instanceof Error && error.name === 'TimeoutError' && !systemCodeOf(error) ? 'no reply' : reason;
  return new HindcastError(`${what}: ${shown}. Check the endpoint, and that the store is up.`, 'unavailable');
}
