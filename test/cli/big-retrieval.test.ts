import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { duck } from '../files/reader.js';
import { jsonLines, start, succeed } from '../support/cli.js';
import { makeRepo } from '../support/repo.js';

async function repoOf(query: string) {
  const table = { entities: ['e'], timestamp: 'ts', features: { v: 'int64', pad: 'string' }, source: { query } };
  const dir = makeRepo({ 'a.yaml': stringify({ entities: { e: { keys: { k: 'int64' } } }, tables: { t: table } }) });
  await succeed(dir, 'apply');
  return dir;
}

const retrieval = (labels: string) => ['get-historical', '--features', 't:*', '--entities-query', labels];

test('one key with more rows than --memory-limit holds is joined on disk', async () => {
  // 400 MB of rows, one for each second.
  const dir = await repoOf(
    'SELECT 1 AS k, toDateTime64(number, 6) AS ts, toInt64(number) AS v, repeat(toString(number % 10), 1000) AS pad FROM numbers(400000) SETTINGS max_block_size = 4096',
  );
  const labels =
    'SELECT 1 + number % 2 AS k, toDateTime64(399999 - number * 1001, 6) AS event_timestamp FROM numbers(300)';
  const { stdout } = await succeed(dir, [...retrieval(labels), '--memory-limit', '350MB']);
  expect(jsonLines(stdout).map(({ v }) => v)).toEqual(
    Array.from({ length: 300 }, (_, n) => (n % 2 === 0 ? 399999 - n * 1001 : null)),
  );
});

test('a Parquet source that is larger than --memory-limit loads within it', async () => {
  const table = { entities: ['e'], features: { v: 'int64', pad: 'string' }, source: { file: 't.parquet' } };
  const dir = makeRepo({ 'a.yaml': stringify({ entities: { e: { keys: { k: 'int64' } } }, tables: { t: table } }) });
  // 800 MB once decoded.
  await duck(`COPY (SELECT i AS k, -i AS v, repeat('x', 400) || i AS pad FROM range(2000000) r(i))
    TO '${join(dir, 't.parquet')}' (ROW_GROUP_SIZE 20000)`);
  await succeed(dir, 'apply');
  const { stdout } = await succeed(dir, [...retrieval('SELECT 1999999 AS k'), '--memory-limit', '400MB']);
  expect(jsonLines(stdout)).toMatchObject([{ v: -1999999 }]);
});

test.skipIf(process.env.HINDCAST_TEST_STORE)('Ctrl-C stops a join, and leaves no staging data or output', async () => {
  // A scan of this source would take days.
  const dir = await repoOf(
    "SELECT toInt64(sipHash64(number)) AS k, toDateTime64(0, 6) AS ts, 1 AS v, '' AS pad FROM numbers(1e14)",
  );
  const staging = () =>
    readdirSync(join(dir, '.hindcast/metadata/hindcast_p')).filter((name) => name.startsWith('staging_'));
  const { child, done } = start(dir, [...retrieval('SELECT 1 AS k, now() AS event_timestamp'), '--output', 'o.csv']);
  await vi.waitFor(() => expect(staging().join()).toContain('_result'), { timeout: 60_000 });
  // The signal is sent twice, as happens under npx when Ctrl-C is pressed once.
  child.kill('SIGINT');
  setTimeout(() => child.kill('SIGINT'), 5);
  expect(await done).toMatchObject({ code: 130, stderr: 'stopped\n' });
  expect(staging()).toEqual([]);
  expect(existsSync(join(dir, 'o.csv'))).toBe(false);
});
