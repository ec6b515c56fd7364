import { expect, onTestFinished, test, vi } from 'vitest';
import { describeNamed } from '../../src/cli/text/description-text.js';
import { EmbeddedEngine } from '../../src/engine/embedded/embedded-engine.js';
import { openRepo } from '../support/repo.js';

const SERVICES = `
feature_services:
  common:
    inputs: { a: int64, b: int64, x: float32, s: string }
    derived:
      ratio: { type: float64, sql: "round(x / nullIf(b, 0), 2)" }
      root: { type: float64, sql: "sqrt(ifNull(x, 0) + 1)" }
      large: { type: bool, sql: "ratio > 3 AND s != 'tier_1'" }
      band: { type: int64, sql: CASE WHEN a < 100 THEN 0 WHEN a < 500 THEN 1 ELSE 2 END }
      share: { type: float64, sql: a * b / 100 }
      narrow: { type: int32, sql: b }
  logged:
    inputs: { x: float64 }
    derived: { size: { type: float64, sql: log(x) } }`;

test('describe says where derived features are computed, and why', async () => {
  const { store } = await openRepo({ 'd.yaml': SERVICES });
  expect((await describeNamed(store, 'common')).text).toMatch(/computed in the server's process\.$/);
  const { text, definitions } = await describeNamed(store, 'logged');
  expect(text).toMatch(/computed by ClickHouse, because "size" calls log\(\)\.$/);
  expect(definitions).toMatchObject([{ derivedPath: { path: 'clickhouse' } }]);
});

test('only a request that overflows or fails goes to ClickHouse', async () => {
  const { store } = await openRepo({ 'd.yaml': SERVICES });
  const query = vi.spyOn(EmbeddedEngine.prototype, 'query');
  onTestFinished(() => query.mockRestore());
  const computations = () => query.mock.calls.filter(([select]) => select.text.includes('_hc_raw_')).length;
  const serve = async (a: number, b: number) => {
    const { columns } = await store.getOnlineFeatures({ service: 'common', entities: [{ a, b, x: 8, s: 'é' }] });
    return Object.fromEntries(columns.map(({ name, values }) => [name, values[0]]));
  };
  expect(await serve(200, 2)).toMatchObject({ ratio: 4, root: 3, large: true, band: 1n, share: 4, narrow: 2 });
  expect(computations()).toBe(0);
  expect(await serve(6e9, 2e9)).toMatchObject({ share: 1.2e17 });
  expect(computations()).toBe(1);
  await expect(serve(1, 3e9)).rejects.toThrow(/the derived feature "narrow" is declared int32/);
});
