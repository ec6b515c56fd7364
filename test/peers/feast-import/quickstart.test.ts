import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runProgram } from '../../support/cache.js';
import { put } from '../../support/repo.js';
import { answers, dumpOf, feast, folder, imported, python } from './both.js';

test("Feast's quickstart gives the same values after the import", async () => {
  const parent = folder();
  await feast(parent, 'init', 'drivers');
  const repo = join(parent, 'drivers/feature_repo');
  await feast(repo, 'apply');

  const { dir, files, report } = await imported(join(repo, '..'));
  expect((await imported(join(repo, 'data/registry.db'))).files).toEqual(files);
  expect((await imported(await dumpOf(repo))).files).toEqual(files);
  expect(report).toContain('Wrote 1 entity, 3 tables, 0 event logs, 3 feature services');
  expect(report).toContain('It lacks conv_rate_plus_val1, conv_rate_plus_val2');

  const script = 'import sys, hindcast; print(hindcast.FeatureStore.import_feast(*sys.argv[1:]).to_df()["kind"].max())';
  const fromPython = folder();
  expect(await runProgram(parent, python, '-c', script, repo, fromPython)).toBe('todo\n');
  expect(readFileSync(join(fromPython, 'tables.yaml'), 'utf8')).toBe(files['tables.yaml']);

  // The on-demand views are finished as their comments ask.
  const finished = files['feature_services.yaml']!.replace(/^ {4}# /gm, '    ')
    .replace(/(val1: .*sql: )\S+/g, '$1conv_rate + val_to_add')
    .replace(/(val2: .*sql: )\S+/g, '$1conv_rate + val_to_add_2');
  put(dir, { 'feature_services.yaml': finished });

  const hour = Math.floor(Date.now() / 3_600_000) * 3_600_000;
  const keys = [1001, 1002, 1003, 1005, 9].map((driver_id) => ({ driver_id, val_to_add: 3, val_to_add_2: 40 }));
  const rows = [-30, 0, 1.5, 7, 100.25, 300, 900].flatMap((hours) =>
    keys.map((key) => ({ ...key, event_timestamp: new Date(hour - hours * 3_600_000) })),
  );
  const requests = Object.fromEntries(
    ['driver_activity_v1', 'driver_activity_v2', 'driver_activity_v3'].flatMap((service) => [
      [service, { service, rows }],
      [`${service} online`, { service, rows: keys.slice(0, -1), online: true }],
    ]),
  );
  const found = await answers(repo, dir, requests, ['driver_hourly_stats', 'driver_hourly_stats_fresh']);
  expect(found.feast.driver_activity_v2.conv_rate.filter(Boolean).length).toBeGreaterThanOrEqual(16);
  // In training, Feast also gives every feature of the view that an on-demand view reads.
  for (const unasked of ['acc_rate', 'avg_daily_trips', 'driver_metadata', 'driver_config', 'driver_profile']) {
    delete found.feast.driver_activity_v1[unasked];
  }
  for (const name of Object.keys(requests)) {
    // Online, Hindcast also gives the inputs back.
    const inputs = name.endsWith('online') && { val_to_add: Array(4).fill('3'), val_to_add_2: Array(4).fill('40') };
    expect(found.hindcast[name], name).toEqual({ ...inputs, ...found.feast[name] });
  }
});
