import { HindcastError, messageOf, systemCodeOf } from '../shared/errors.js';
import { maskSecrets } from '../shared/secrets.js';

const SYSTEM_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder. Check the path.',
  EACCES: 'permission denied. Check who may read and write it.',
  EPERM: 'permission denied. Check who may read and write it.',
  EROFS: 'the file system is read-only. Choose another place.',
  EISDIR: 'this is a folder. Name a file.',
  ENOTDIR: 'part of this path is a file. Check the path.',
  EEXIST: 'a file is in the way. Choose another path.',
  ENOSPC: 'the disk is full. Free some space and run the command again.',
};

/** The error message for a failed command. Undefined if it failed only because its output pipe was closed. */
export function describeFailure(error: unknown): string | undefined {
  if (process.env.HINDCAST_DEBUG && error instanceof Error) return maskSecrets(error.stack ?? error.message);
  if (error instanceof HindcastError) return error.message;
  const code = systemCodeOf(error);
  if (code === 'EPIPE') return undefined;
  const words = SYSTEM_ERRORS[code ?? ''];
  if (words && error instanceof Error) {
    const path: unknown = Reflect.get(error, 'dest') ?? Reflect.get(error, 'path');
    return typeof path === 'string' ? `${maskSecrets(path)}: ${words}` : words;
  }
  return `${maskSecrets(messageOf(error))}\nThis looks like a bug in Hindcast. Set HINDCAST_DEBUG=1 for the details, and please report it.`;
}
