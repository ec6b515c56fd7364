import { expect, test } from 'vitest';
import { planAsMarkdown, planAsText } from '../../src/cli/text/plan-text.js';
import { run, succeed } from '../support/cli.js';
import { commitAll } from '../support/git.js';
import { definitions, hour, LOG, openOwned, TABLE } from '../support/owned.js';
import { makeRepo } from '../support/repo.js';

const PAIR = { ...TABLE, lookback: '1h', features: { v: 'int32', w: 'int64' } };
const SERVICES = {
  reads_v: { lookups: [{ from: 't', features: ['v'] }] },
  own_lookback: { lookups: [{ from: 't', features: ['v'], lookback: '9d' }] },
  counts: { lookups: [{ from: 'e', features: ['n'] }] },
  sums: { lookups: [{ from: 'e', features: ['total'] }] },
};
const model = (t: object = {}, e: object = {}) => ({
  tables: { t: { ...PAIR, ...t } },
  events: { e: { ...LOG, ...e } },
  feature_services: SERVICES,
});

test('a plan goes field by field, and marks losses and the services whose values change', async () => {
  const { store, define, write } = await openOwned(model());
  await write('t', { id: 'a', ts: hour(1), v: 1, w: 2 });
  define(model({ lookback: '2h', features: { v: 'int32', x: 'bool' } }));
  expect(planAsText(await store.plan()).split('\n')).toEqual([
    '~ table t',
    '    ~ lookback: 1h -> 2h',
    '    + features.x: bool',
    '    - features.w: int64',
    '    ! loses data: the values of w',
    '    ! changes the values of: reads_v',
    '~ feature service reads_v',
    '    ~ lookups.t.lookback: 1h -> 2h',
    '    ! changes the values of: reads_v',
    '',
    'Plan: 0 to add, 2 to change, 0 to remove.',
    'Data is lost in 1 change, so apply needs --allow-data-loss.',
    'Breaks clients: Requests for features of t can no longer get w.',
    'Breaks clients: Pushes and writes to t must now send x.',
  ]);
  await store.apply({ allowDataLoss: true });
  expect((await store.plan()).changes).toEqual([]);
});

test('only the services that a change reaches are marked', async () => {
  const { store, define } = await openOwned(model());
  const marked = async (next: object) => {
    define(next);
    const { changes } = await store.plan();
    expect(changes).not.toEqual([]);
    return [...new Set(changes.flatMap(({ changesServices }) => changesServices))].sort();
  };
  const total = (more: object) => ({
    aggregations: { ...LOG.aggregations, total: { ...LOG.aggregations.total, ...more } },
  });
  expect(
    await marked(model({ description: 'new', features: { v: { type: 'int32', owner: 'me' }, w: 'string' } })),
  ).toEqual([]);
  expect(await marked(model({ features: { w: 'int64', v: 'int32' } }))).toEqual([]);
  const checked = { type: 'int32', checks: { min: 0 } };
  const watched = model({ freshness: '1d', features: { v: checked, w: 'string' } });
  const logged = { ...watched.feature_services, sums: { ...watched.feature_services.sums, log: { sample: 0.5 } } };
  expect(await marked({ ...watched, feature_services: logged })).toEqual([]);
  expect(await marked(model({ source: { file: 'f.csv' } }))).toEqual(['own_lookback', 'reads_v']);
  expect(await marked(model({}, total({ window: '1d' })))).toEqual(['sums']);
  expect(await marked(model({}, { columns: { ref: 'string', x: 'float64' } }))).toEqual(['sums']);
  expect(await marked(model({}, { id: 'ref' }))).toEqual(['counts', 'sums']);
});

test('a feature that is called "owner" is a feature', async () => {
  const with_ = (type: string) => ({
    tables: { t: { ...TABLE, features: { owner: type } } },
    feature_services: { s: { lookups: [{ from: 't' }] } },
  });
  const { store, define } = await openOwned(with_('int32'));
  define(with_('int64'));
  expect((await store.plan()).changes.map(({ changesServices }) => changesServices)).toEqual([['s'], ['s']]);
});

test("Markdown keeps users' text inside a code block, and fits in a comment", async () => {
  const { store, define } = await openOwned({});
  define({
    tables: {
      t: { ...TABLE, description: 'a\n```\n@everyone <img src=x>' },
      u: { ...TABLE, owner: 'x'.repeat(70_000) },
    },
  });
  const markdown = planAsMarkdown(await store.plan());
  expect(markdown).toMatch(/^````diff\n(?:[+~!-] .*\n)+````$/m);
  expect(markdown).toContain('+ description: a ``` @everyone <img src=x>');
  expect(markdown).toContain('Too long to show: 1 more change');
  expect(markdown.length).toBeLessThan(65_536);
});

test('the commands: exit codes, JSON, history and teardown', async () => {
  const dir = makeRepo(definitions({ tables: { t: TABLE } }));
  const commit = commitAll(dir);
  const planned = await run(dir, 'plan --json --exit-code');
  expect(planned.code).toBe(2);
  expect(JSON.parse(planned.stdout)).toMatchObject({
    revision: 0,
    changes: [{ name: 'thing' }, { action: 'add', name: 't' }],
  });
  await succeed(dir, 'apply', { env: { GITHUB_ACTOR: 'deployer' } });
  expect((await succeed(dir, 'apply')).stderr).toContain('No changes');
  expect(await run(dir, 'teardown')).toMatchObject({ code: 1, stderr: expect.stringContaining('--yes') });
  expect(JSON.parse((await succeed(dir, 'history --json')).stdout)).toEqual([
    {
      revision: 1,
      appliedAt: expect.stringMatching(/^\d{4}-.*Z$/),
      user: 'deployer',
      commit,
      changes: ['add entity thing', 'add table t'],
    },
  ]);
  expect((await succeed(dir, 'status')).stdout).toMatch(/^t +owned +0 +0 +- +0 +never/m);
});
