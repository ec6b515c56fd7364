import { expect } from 'vitest';
import type { Files } from '../support/repo.js';
import { openServer, type StoreKind, tableOf } from '../support/serving.js';

const TS = '2025-01-01T00:00:00.000000Z';
const withoutRequest = ({ request_id, request_row, request_time, served_version, ...values }: any) => values;

const VALUES = {
  big: ['int64', 2n ** 63n - 1n, -(2n ** 63n)],
  version: ['int32', -(2 ** 31), 7],
  odd: ['float64', Number.NaN, -Infinity],
  zero: ['float64', -0, 5e-324],
  single: ['float32', 0.1, 16777216],
  flag: ['bool', true, false],
  day: ['date', '1950-01-01', '2299-12-31'],
  at: ['timestamp', '1960-01-01T00:00:00.000001Z', '2200-01-01T00:00:00.999999Z'],
  text: ['string', "o'b\\\n\u0000\u{1F600}", ''],
  blob: ['bytes', '00ff80', ''],
  doc: ['json', { a: [1, null, 9007199254740993n] }, 'text'],
  list: ['array<float64>', [0.1, null, Number.NaN], []],
  ids: ['array<int64>', [9007199254740993n], [null]],
} as const;
const valuesAt = (index: number) => Object.fromEntries(Object.entries(VALUES).map(([name, all]) => [name, all[index]]));

/** Serves values at the edges of every type in each way, and checks the log and its comparison with history. */
export async function logsEveryType(kind: StoreKind, files: Files = {}) {
  const stages = [
    { imputer: { input: 'single', output: 'filled' } },
    { vector_assembler: { inputs: ['filled', 'amount'], output: 'dense' } },
    { feature_hasher: { inputs: ['text', 'amount'], output: 'sparse', num_features: 1024 } },
  ];
  const service = {
    lookups: [{ from: 't' }],
    inputs: { amount: 'float64' },
    derived: { twice: { type: 'float64', sql: 'amount * 2' } },
    exclude: ['filled', 'flag'],
    pipeline: 'p',
    log: {},
  };
  const yaml = tableOf({ features: valuesAt(0) }, { feature_services: { s: service }, pipelines: { p: { stages } } });
  const { store, call, path } = await openServer(kind, { ...files, 'd.yaml': yaml });
  const rows = [1, 2].map((id) => ({ id, ts: TS, ...valuesAt(id) }));
  await store.push({ table: 't', rows, to: 'online_and_offline' });
  const entities = [1, 2, 3].map((id) => ({ id, amount: id / 3 }));
  await store.fit({ service: 's', entities: entities.map((row) => ({ ...row, event_timestamp: TS })) });

  const { columns, requestId } = await store.getOnlineFeatures({ service: 's', entities });
  const body = {
    feature_service: 's@1',
    full_feature_names: true,
    entities: { id: [1, 2, 3], amount: [1 / 3, 2 / 3, 1] },
  };
  const { headers } = await call('/get-online-features', body, { 'x-request-id': "mine-'1" });
  const bulk = await store.getOnline({ service: 's', entities }).toFile(path('out.jsonl'));
  await store.verify({ service: 's' });

  const logged = await store.served({ service: 's' }).toArray();
  expect(headers.get('x-request-id')).toBe("mine-'1");
  expect(logged.map((row) => [row.request_id, row.request_row, row.served_version])).toEqual(
    [requestId, "mine-'1", bulk.requestId].flatMap((id) => [0, 1, 2].map((row) => [id, row, 1])),
  );
  const answered = [0, 1, 2].map((row) => Object.fromEntries(columns.map(({ name, values }) => [name, values[row]])));
  expect(logged.map(withoutRequest)).toEqual([...answered, ...answered, ...answered]);
  const { flag, ...shown } = valuesAt(1);
  expect(logged[0]).toMatchObject(shown);
  expect(await store.verify({ service: 's@1', served: true })).toMatchObject({ ok: true, rows: 9 });
  for (const name of ['log.parquet', 'log.csv', 'log.arrow', 'log.jsonl']) {
    expect(await store.served({ service: 's' }).toFile(path(name))).toMatchObject({ rows: 9 });
  }

  await store.push({ table: 't', rows: [{ id: 1, ts: '2025-01-02', ...valuesAt(2) }], to: 'offline' });
  const { features } = await store.verify({ service: 's', served: true });
  expect(features.filter(({ different }) => different !== 3).map(({ name }) => name)).toEqual(['twice']);
  expect(features.find(({ name }) => name === 'ids')!.examples[0]).toMatchObject({
    cause: 'behind',
    served: [9007199254740993n],
    historical: [null],
  });
}
