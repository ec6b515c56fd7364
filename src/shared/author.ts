import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';

/** Who ran an apply, and on which commit. */
export interface Author {
  readonly user: string;
  /** Absent outside a git repository. It ends in `-dirty` when YAML files had changes that were not committed. */
  readonly commit?: string;
}

/** The user's name. In CI every job runs under one account, so the person who triggered the job is preferred. */
export function currentUser(): string {
  const { GITHUB_ACTOR, GITLAB_USER_LOGIN } = process.env;
  try {
    return GITHUB_ACTOR || GITLAB_USER_LOGIN || userInfo().username;
  } catch {
    // A container's user may have no name.
    return `uid ${process.getuid?.()}`;
  }
}

function git(dir: string, ...args: readonly string[]): string | undefined {
  try {
    return execFileSync('git', args, { cwd: dir, encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] }).trim();
  } catch {
    return undefined;
  }
}

export function authorOf(dir: string): Author {
  const head = git(dir, 'rev-parse', '--verify', 'HEAD');
  const dirty = head && git(dir, '--no-optional-locks', 'status', '--porcelain', '--', '*.yaml', '*.yml');
  return { user: currentUser(), commit: dirty ? `${head}-dirty` : head };
}
