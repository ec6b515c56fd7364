import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { FeatureStore } from '../../src/index.js';
import { jsonLines } from '../support/cli.js';
import { seeded } from '../support/random.js';
import { makeRepo } from '../support/repo.js';
import { freshProject } from '../support/server.js';
import type { ServerStore } from '../support/test-store.js';

const FAR = '9999-12-31T00:00:00.000000Z';
const TIMES = [
  FAR,
  '1850-06-01T00:00:00.250000Z',
  '0001-01-01T00:00:00.000000Z',
  '1969-12-31T23:59:59.500000Z',
  '1960-01-01T00:00:00.000001Z',
  '1900-01-01T00:00:00.000000Z',
  '2299-12-31T12:00:00.000000Z',
  '2025-03-01T10:00:00.123456Z',
];
const random = seeded(258);
/** A fast parser misses the last bit of 1.7091, and of many of the random ones. */
const FLOATS = [
  1.7091,
  0.3,
  5e-324,
  1e23,
  ...Array.from({ length: 36 }, () => random.next() * 10 ** (random.int(40) - 20)),
];
const NOW = '2025-03-01T00:00:00Z';

const DEFINITIONS = stringify({
  entities: { thing: { keys: { id: 'int64' } }, moment: { keys: { t: 'timestamp' } } },
  tables: {
    things: {
      entities: ['thing'],
      timestamp: 'ts',
      valid_until: 'until',
      features: { v: 'float64', w: 'array<float64>', seen: 'timestamp', times: 'array<timestamp>', day: 'date' },
    },
    moments: { entities: ['moment'], features: { n: 'int32' } },
  },
  feature_services: {
    s: {
      lookups: [{ from: 'things', defaults: { v: 1.7091, seen: FAR } }, { from: 'moments' }],
      inputs: { y: 'float64', u: 'timestamp' },
      derived: {
        high: { type: 'bool', sql: 'y >= 1.7091' },
        same: { type: 'bool', sql: 'y = v AND u = seen' },
        parsed: { type: 'float64', sql: "toFloat64('1.7091')" },
      },
    },
    fitted: { lookups: [{ from: 'things', features: ['v'] }], pipeline: 'buckets' },
  },
  pipelines: {
    buckets: { stages: [{ bucketizer: { input: 'v', output: 'bucket', splits: [-1, 1.7091, 1e30] } }] },
  },
});

/** Sends floats and times by each route into ClickHouse: as rows, keys, inputs, defaults and a stage's parameters. */
export async function exactValues(server?: ServerStore, redis?: string) {
  const config = freshProject(server).config + (redis ? stringify({ online_store: { redis } }) : '');
  const dir = makeRepo({ 'd.yaml': DEFINITIONS, 'feature_store.yaml': config });
  const store = await FeatureStore.open(dir, { reporter: { info() {}, warn() {}, progress() {} } });
  onTestFinished(() => store.teardown().finally(() => store.close()));
  await store.apply();

  const things = FLOATS.map((v, id) => {
    const seen = TIMES[id % TIMES.length]!;
    return {
      id: BigInt(id),
      v,
      w: id % 5 ? [v, null] : null,
      seen,
      times: id % 3 ? [seen, null] : null,
      day: '1900-01-01',
    };
  });
  const to = 'online_and_offline';
  await store.push({
    table: 'things',
    rows: things.map((row) => ({ ...row, ts: row.seen < NOW ? row.seen : NOW, until: FAR })),
    to,
  });
  await store.push({ table: 'moments', rows: TIMES.map((t, n) => ({ t, n })), to });

  // The last row has no match, and takes the defaults.
  const all = [...things, { id: 99n, v: 1.7091, w: null, seen: FAR, times: null, day: null }];
  const entities = all.map(({ id, v, seen }) => ({ id, t: seen, u: seen, y: v }));
  const labels = entities.map((row) => ({ ...row, event_timestamp: NOW }));
  const expected = all.map((row) => {
    return {
      ...row,
      t: row.seen,
      u: row.seen,
      y: row.v,
      n: TIMES.indexOf(row.seen),
      high: row.v >= 1.7091,
      same: true,
      parsed: 1.7091,
    };
  });
  async function expectOnline() {
    const { columns } = await store.getOnlineFeatures({ service: 's', entities, at: '2400-01-01' });
    const served = all.map((_, row) => Object.fromEntries(columns.map(({ name, values }) => [name, values[row]])));
    expect(served).toEqual(expected);
    expect(await store.getOnline({ service: 's', entities, at: '2400-01-01' }).toArray()).toEqual(expected);
  }

  const historical = store.getHistorical({ service: 's', entities: labels });
  expect(await historical.toArray()).toMatchObject(expected);
  await historical.toFile(join(dir, 'out.jsonl'));
  expect(jsonLines(readFileSync(join(dir, 'out.jsonl'), 'utf8'))).toMatchObject(
    all.map(({ v, seen }) => ({ v, seen })),
  );
  await expectOnline();
  await store.materialize({ full: true });
  await expectOnline();

  const known = labels.slice(0, -1);
  await store.fit({ service: 'fitted', entities: known, outputDir: join(dir, 'model') });
  expect(await store.score({ service: 'fitted@1', entities: known }).toArray()).toMatchObject(
    FLOATS.map((v) => ({ bucket: Number(v >= 1.7091) })),
  );
}
