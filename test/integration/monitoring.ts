import { expect, onTestFinished } from 'vitest';
import { lines, openRepo } from '../support/repo.js';
import { freshProject } from '../support/server.js';
import type { ServerStore } from '../support/test-store.js';

const DEFINITIONS = lines(
  'entities: { user: { keys: { id: int64 } } }',
  'tables:',
  '  t:',
  '    entities: [user]',
  '    timestamp: ts',
  '    freshness: 1d',
  '    features:',
  '      spend: { type: float64, checks: { max: 1000 } }',
  '      tier: { type: string, checks: { one_of: [a], max_null_share: 0 } }',
  '      sizes: { type: array<int32>, checks: { min: 1 } }',
  'feature_services:',
  '  s: { lookups: [{ from: t }], derived: { big: { type: bool, sql: spend > 10 } } }',
);

export async function checksAndDrift(server: ServerStore) {
  const { config } = freshProject(server);
  const { store, warnings } = await openRepo({ 'feature_store.yaml': config, 'd.yaml': DEFINITIONS });
  onTestFinished(() => store.teardown());
  const ids = Array.from({ length: 100 }, (_, id) => id);
  const first = ids.map((id) => ({ id, ts: '2025-03-01', spend: 1.07 ** id, tier: 'a', sizes: [1] }));
  const second = first.map((row) => ({ ...row, ts: '2025-03-02', tier: row.id < 30 ? 'b' : null, sizes: [1, 0] }));
  await store.write({ table: 't', input: [...first, ...second] });
  expect(await store.check({ at: '2025-03-01T12:00:00Z' })).toMatchObject({ ok: true });
  const { checks } = (await store.check()).tables[0]!;
  expect(checks.map(({ offending }) => offending)).toEqual([0, 30, 70, 100]);
  const ts = '2025-03-02T00:00:00.000000Z';
  expect(checks.map(({ examples }) => examples[0])).toEqual([
    undefined,
    { id: 0n, ts, tier: 'b' },
    { id: 30n, ts, tier: null },
    { id: 0n, ts, sizes: 0 },
  ]);

  const at = (day: string) => ids.map((id) => ({ id, event_timestamp: day }));
  await store.fit({ service: 's', entities: at('2025-03-01') });
  expect((await store.drift({ service: 's@1', entities: at('2025-03-02') })).features).toMatchObject([
    { psi: 0, bins: { length: 10 } },
    { verdict: 'drifted', nullShareChange: 0.7, unseen: { rows: 30, examples: ['b'] } },
    { verdict: 'drifted' },
    { psi: 0 },
  ]);
  const { tables, services } = await store.catalog();
  expect(tables[0]!.profiles[0]).toMatchObject({ distribution: { scale: 'log' } });
  expect(services[0]!.profiles).toMatchObject([{ name: 'big', rows: 100 }]);
  expect(warnings).toEqual([]);
}
