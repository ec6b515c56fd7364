import { beforeEach, vi } from 'vitest';
import { SessionPool } from '../../src/engine/embedded/session-pool.js';

// The setup of `npm run test:quick`. A test that uses ClickHouse takes about a second, and there are hundreds. So each
// file runs only up to and including its first such test. A file that needs no database runs whole.

let usedEngine = false;

beforeEach(({ skip }) => {
  skip(usedEngine, 'left to npm test');
  const statements = vi.spyOn(SessionPool.prototype, 'take');
  return () => {
    usedEngine = statements.mock.calls.length > 0;
    statements.mockRestore();
  };
});
