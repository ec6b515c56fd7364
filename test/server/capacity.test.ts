import { expect, onTestFinished, test } from 'vitest';
import { openProject } from '../../src/engine/open-project.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { ENDLESS, RUNNING } from '../engine/support.js';
import { succeed } from '../support/cli.js';
import { makeRepo } from '../support/repo.js';
import { startServer, tableOf } from '../support/serving.js';

test("pushes and reads go on while a server's guests run statements that never end", async () => {
  const dir = makeRepo({ 'feature_store.yaml': 'project: p\nstore: { path: db }\n', 'd.yaml': tableOf() });
  await succeed(dir, 'apply');
  const { call, columns } = await startServer(dir);
  const { engine } = await openProject({
    dir,
    reporter: defaultReporter,
    onClose: (release) => onTestFinished(release),
  });
  const endless = [1, 2, 3].map(() => engine.execute(ENDLESS));
  // A guest's short query still has a thread.
  await expect.poll(async () => (await engine.query(RUNNING))[0]?.n, { timeout: 30_000 }).toBe(2);
  const reads = [1, 2].flatMap(() => [engine.query(ENDLESS), engine.stream(ENDLESS)[Symbol.asyncIterator]().next()]);
  const ended = Promise.allSettled([...endless, ...reads]);
  for (const v of [1, 2, 3]) {
    const df = { id: [1], ts: ['2025-03-01T09:00:00Z'], v: [v] };
    expect((await call('/push', { push_source_name: 't', df, to: 'online_and_offline' })).status).toBe(200);
    expect((await columns({ features: ['t:v'], entities: { id: [1] } })).v.values).toEqual([v]);
  }
  expect((await call('/health')).status).toBe(200);
  await engine.cancel();
  await ended;
});
