import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { COMMAND, ROOT, succeed } from '../support/cli.js';
import { startFront } from '../support/front.js';
import { commitAll, git } from '../support/git.js';
import { definitions, hour, TABLE } from '../support/owned.js';
import { lines, makeRepo, openRepo, put, tempDir } from '../support/repo.js';

const page = readFileSync(join(ROOT, 'docs/ci.md'), 'utf8');
const [config, ...texts] = [...page.matchAll(/^```yaml\n(.*?)^```$/gms)].map(([, block]) => block!);
const [workflow, monitor] = texts.map((text) => parse(text));

/** Runs the steps of a job that call Hindcast, as GitHub's shell would. */
async function runJob(job: string, cwd: string, env: object) {
  const steps: { run?: string }[] = { ...workflow.jobs, ...monitor.jobs }[job].steps;
  const script = steps
    .flatMap(({ run }) => (run?.includes('hindcast') ? [run] : []))
    .join('\n')
    .replaceAll('npx --no-install hindcast', `"${process.execPath}" "${COMMAND}"`);
  return promisify(execFile)('bash', ['-e', '-c', script], { cwd, env: { ...process.env, ...env } });
}

test("the manual's workflow plans with no secret, and applies only the head", async () => {
  expect(JSON.stringify({ ...workflow, jobs: workflow.jobs.plan })).not.toMatch(/secrets\.|github\.token|write/);
  const front = await startFront();
  onTestFinished(() => front.stop());
  const { url, username, password } = front.store;
  const env = { CLICKHOUSE_URL: url, CLICKHOUSE_USER: username, CLICKHOUSE_PASSWORD: password };
  const origin = makeRepo({ 'feature_store.yaml': config!, ...definitions({ tables: { t: TABLE } }) });
  commitAll(origin);
  const stale = tempDir();
  git(stale, 'clone', '-q', origin, '.');
  put(origin, definitions({ tables: { t: TABLE, u: TABLE } }));
  const head = commitAll(origin);
  const dir = tempDir();
  git(dir, 'clone', '-q', origin, '.');
  await runJob('deploy', dir, env);
  expect((await runJob('deploy', stale, env)).stdout).toContain('main has moved on');
  expect(JSON.parse((await succeed(dir, 'history --json', { env })).stdout)).toMatchObject([{ commit: head }]);

  await succeed(dir, 'write --table t --input -', { env, stdin: lines('id,ts,v', `a,${hour(1)},1`) });
  put(dir, definitions({}));
  commitAll(dir);
  await front.inject();
  const summary = join(tempDir(), 'summary.md');
  await runJob('plan', dir, { ...env, GITHUB_STEP_SUMMARY: summary });
  expect(readFileSync(summary, 'utf8')).toContain('**Loses data** in `t`, `u`');
  expect(await front.inject()).toEqual([]);

  // A plan against the store knows that `u` is empty, and only reads.
  expect((await succeed(dir, 'plan --markdown', { env })).stdout).toContain('**Loses data** in `t`.');
  expect((await front.inject()).filter(({ text }) => !/^(SELECT|DESCRIBE|SHOW|WITH)/.test(text))).toEqual([]);
});

test("the manual's monitor runs every command, and fails if the first one does", async () => {
  const front = await startFront();
  onTestFinished(() => front.stop());
  const { dir, store } = await openRepo({
    'feature_store.yaml': JSON.stringify({ project: 'shop', store: front.store }),
    ...definitions({
      tables: { t: { ...TABLE, freshness: '1d' } },
      feature_services: { churn_model: { inputs: { x: 'int32' }, log: { sample: 1 } } },
    }),
  });
  await store.fit({ service: 'churn_model', entities: [{ x: 1 }] });
  await store.getOnline({ service: 'churn_model', entities: [{ x: 2 }] }).toArray();
  await expect(runJob('monitor', dir, {})).rejects.toMatchObject({
    code: 2,
    stdout: expect.stringMatching(
      /FAILED +freshness.*1 row against the 1 train row.*Too few rows.*agree with history in 1 row/s,
    ),
  });
});
