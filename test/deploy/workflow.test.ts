import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT, succeed } from '../support/cli.js';
import { startFront } from '../support/front.js';
import { definitions, hour, TABLE } from '../support/owned.js';
import { lines, makeRepo, put } from '../support/repo.js';

test("the manual's workflow runs, and its plan only reads", async () => {
  const page = readFileSync(join(ROOT, 'docs/ci.md'), 'utf8');
  const [config, workflow] = [...page.matchAll(/^```yaml\n(.*?)^```$/gms)].map(([, text]) => text!);
  const commandsOf = (job: string): string[] =>
    parse(workflow!).jobs[job].steps.flatMap(
      (step: { run?: string }) => /hindcast ([^>\n]*[^>\n ])/.exec(step.run ?? '')?.[1] ?? [],
    );
  expect([...commandsOf('plan'), ...commandsOf('deploy')]).toEqual([
    'validate',
    'plan --markdown',
    'apply',
    'materialize',
  ]);

  const front = await startFront();
  onTestFinished(() => front.stop());
  const { url, username, password } = front.store;
  const env = { CLICKHOUSE_URL: url, CLICKHOUSE_USER: username, CLICKHOUSE_PASSWORD: password };
  const dir = makeRepo({ 'feature_store.yaml': config!, ...definitions({ tables: { t: TABLE } }) });
  for (const command of commandsOf('deploy')) await succeed(dir, command, { env });
  await succeed(dir, 'write --table t --input -', { env, stdin: lines('id,ts,v', `a,${hour(1)},1`) });
  put(dir, definitions({}));
  await front.inject();
  let printed = '';
  for (const command of commandsOf('plan')) printed = (await succeed(dir, command, { env })).stdout;
  expect(printed).toContain('**Loses data** in `t`');
  expect((await front.inject()).filter(({ text }) => !/^(SELECT|DESCRIBE|SHOW|WITH)/.test(text))).toEqual([]);
});
