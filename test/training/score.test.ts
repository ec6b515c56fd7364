import { expect, test } from 'vitest';
import { loadOnnxRuntime } from '../../src/training/onnx/onnx-runtime.js';
import { jsonLines, succeed } from '../support/cli.js';
import { column, openPipeline, rowsOf } from '../support/pipelines.js';
import { makeRepo, tempDir } from '../support/repo.js';
import { input, model, node, output, weights } from './onnx-file.js';
import { openShop, SHOP_FILES, users } from './shop.js';

async function openScoring() {
  const shop = await openShop();
  await shop.fit(1, 3);
  const score = (entities: any[], options = {}): Promise<any[]> =>
    shop.store.score({ service: 's@1', entities, ...options }).toArray();
  const onnx = (bytes: Buffer, options = {}) => {
    shop.put({ 'm.onnx': bytes });
    return score(users(2, 4, 1), { onnx: shop.path('m.onnx'), ...options }).then((rows) => column(rows, 'prediction'));
  };
  return { ...shop, score, onnx };
}

const linear = (factors: number[], rows: number | string = 'n') =>
  model(
    input('X', 'float32', [rows, factors.length]),
    weights('W', [factors.length, 1], factors),
    node('MatMul', ['X', 'W'], 'Y'),
    output('Y', 'float32', [rows, 1]),
  );

test('a feature that the rows hold replaces that one lookup, and what follows from it', async () => {
  const { score } = await openScoring();
  const [user] = users(2);
  expect(await score([user])).toMatchObject([{ spend: 10, tier: 'b', twice: 20, f: [0.5, 2] }]);
  expect(
    await score([
      { ...user, spend: 5 },
      { ...user, spend: null },
    ]),
  ).toMatchObject([
    { spend: 5, tier: 'b', twice: 10, f: [0.25, 2] },
    { spend: 0, tier: 'b', twice: 0, f: [0, 2] },
  ]);
  expect(await score([{ ...user, Orders: 9, twice: 1, scaled: 77 }])).toMatchObject([
    { id: 2n, orders: 9n, twice: 1, scaled: 0.5, f: [0.5, 9] },
  ]);
});

test('the rows need the keys and the time that the fit used', async () => {
  const { score } = await openScoring();
  await expect(score([{ id: 2, spend: 1, tier: 'a', orders: 1 }])).rejects.toThrow(
    '"event_timestamp", which is the time',
  );
  await expect(score([{ event_timestamp: '2025-01-05' }])).rejects.toThrow('"id", which is a key of stats');
});

test('any function can predict, in any number of batches', async () => {
  const { score } = await openScoring();
  const ids = Array.from({ length: 20_000 }, (_, index) => 1 + (index % 4));
  const predict = async (rows: any[]) => Float64Array.from(rows, ({ f }) => f[0] + f[1]);
  expect(column(await score(users(...ids), { predict }), 'prediction')).toEqual(
    ids.map((id) => [0, 2.5, 2, 2][id - 1]),
  );
  for (const values of [
    [null, 'no'],
    [true, false],
    [2n ** 60n, null],
    [[0.1, 0.9], null],
    [null, null],
    [Number.NaN, 0.1],
  ]) {
    expect(column(await score(users(1, 2), { predict: () => values }), 'prediction')).toEqual(values);
  }
  await expect(score(users(1, 2), { predict: () => [1] })).rejects.toThrow('1 prediction for 2 rows');
  await expect(score(users(1, 2), { predict: () => [1, '2'] })).rejects.toThrow('the same type');
  await expect(score([{ ...users(1)[0], prediction: 1 }], { predict })).rejects.toThrow(
    'two outputs are named "prediction"',
  );
});

test('an ONNX model gets the last stage output, or the columns that it names', async () => {
  const { onnx } = await openScoring();
  expect(await onnx(linear([10, 1]))).toEqual([7, 20, 0]);
  expect(await onnx(linear([10, 1], 2))).toEqual([7, 20, 0]);
  expect(await onnx(linear([3]), { onnxInput: 'spend' })).toEqual([30, 120, 0]);
  const classifier = model(
    input('f', 'float64', ['n', 2]),
    input('tier', 'string', ['n', 1]),
    input('orders', 'int64', ['n']),
    node('ArgMax', ['f'], 'best', { axis: 1, keepdims: 0 }),
    node('Neg', ['f'], 'scores'),
    node('Identity', ['tier'], 'name'),
    node('Equal', ['orders', 'best'], 'same'),
    output('best', 'int64', ['n']),
    output('scores', 'float64', ['n', 2]),
    output('name', 'string', ['n', 1]),
    output('same', 'bool', ['n']),
  );
  expect(await onnx(classifier)).toEqual([1n, 0n, 0n]);
  expect((await onnx(classifier, { onnxOutput: 'scores' }))[0]).toEqual([-0.5, -2]);
  expect(await onnx(classifier, { onnxOutput: 'name' })).toEqual(['b', 'c', 'a']);
  expect(await onnx(classifier, { onnxOutput: 'same' })).toEqual([false, true, true]);
  await expect(onnx(classifier, { onnxOutput: 'score' })).rejects.toThrow('Did you mean "scores"');
  await expect(onnx(linear([1, 2, 3]))).rejects.toThrow('takes 3 values a row, and "f" has 2');
  await expect(onnx(linear([1]), { onnxInput: 'tier' })).rejects.toThrow('takes float32, and "tier" has the value "b"');
  await expect(onnx(Buffer.from('not a model'))).rejects.toThrow('cannot load the ONNX model');
});

test('a sparse vector reaches a model dense, and a skipped row never does', async () => {
  const { fit, store, put, path } = await openPipeline('c: string', [
    'string_indexer: { input: c, output: i, handle_invalid: skip }',
    'one_hot_encoder: { input: i, output: f, sparse: true, drop_last: false }',
  ]);
  await fit(rowsOf({ c: ['a', 'b', 'c'] }));
  put({ 'm.onnx': linear([1, 2, 4]) });
  const rows = await store
    .score({ service: 's', entities: rowsOf({ c: ['c', 'z', 'a'] }), onnx: path('m.onnx') })
    .toArray();
  expect(rows).toMatchObject([
    { c: 'c', prediction: 4 },
    { c: 'a', prediction: 1 },
  ]);
});

test('the command runs a model', async () => {
  const dir = makeRepo({ ...SHOP_FILES, 'm.onnx': linear([10, 1]) });
  await succeed(dir, 'apply');
  await succeed(dir, 'fit --service s --entities labels.csv');
  const { stdout } = await succeed(dir, 'score --service s@1 --entities labels.csv --onnx m.onnx');
  expect(column(jsonLines(stdout), 'prediction')).toEqual([0, 6, 10]);
});

test('with no runtime, the error says how to install one', () => {
  const dir = tempDir();
  expect(() => loadOnnxRuntime(dir, [`${dir}/x`])).toThrow('npm install onnxruntime-node');
});
