import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runProgram } from '../support/cache.js';
import { ROOT } from '../support/cli.js';
import { lines, tempDir } from '../support/repo.js';
import { openServer, tableOf } from '../support/serving.js';
import { pythonWithFeast } from './feast-python.js';

const python = await pythonWithFeast();

const features = {
  score: 'float64',
  ratio: 'float32',
  vector: 'array<float64>',
  visits: 'int64',
  active: 'bool',
  name: 'string',
  born: 'timestamp',
};

test("Feast's SDK writes and reads with the server as its remote online store", async () => {
  const { url, columns } = await openServer('clickhouse', {
    'd.yaml': tableOf(
      { features, source: { file: 'f.csv', timezone: 'Asia/Tokyo' }, push_source: 'things' },
      { feature_services: { s: { lookups: [{ from: 't' }] } } },
    ),
    'f.csv': lines(['id', 'ts', ...Object.keys(features)].join()),
  });
  const printed = await runProgram(tempDir(), python, join(ROOT, 'test/peers/feast_remote.py'), url);
  const expected = {
    id: '[1, 2, 3]',
    score: '[3.0, 1.7091, None]',
    ratio: '[2.0, 0.5, None]',
    vector: '[[3.0, 2.5], [0.0, 1.0], None]',
    visits: '[3, 9007199254740993, None]',
    active: '[True, False, None]',
    name: "['Ada', '7', None]",
    // The SDK takes each value's type from its JSON, which has none for a time.
    born: "['1969-07-20T20:17:40.000000Z', '2001-02-03T04:05:06.000000Z', None]",
  };
  expect(JSON.parse(printed.trim().split('\n').at(-1)!)).toEqual({
    features: expected,
    service: expected,
    hugeBody: 413,
  });
  const { born } = await columns({ features: ['t:born'], entities: { id: [4] } });
  expect(born.statuses).toEqual(['NULL_VALUE']);
  const { score } = await columns({ features: ['t:score'], entities: { id: [1, 2] } });
  expect(score.event_timestamps).toEqual(['2025-03-01T10:00:00Z', '2025-03-01T10:00:00Z']);
});
