import { expect, test } from 'vitest';
import { FittedPipeline } from '../../src/index.js';
import { column, near, openPipeline, rowsOf } from '../support/pipelines.js';

const scalers = (input: string) => [
  `standard_scaler: { input: ${input}, output: ${input}_standard, with_mean: true }`,
  `min_max_scaler: { input: ${input}, output: ${input}_ranged, min: 2, max: 4 }`,
  `robust_scaler: { input: ${input}, output: ${input}_robust, with_centering: true }`,
];
const outputs = (row: any, input: string) => ['standard', 'ranged', 'robust'].map((name) => row[`${input}_${name}`]);

/** Each column's type and the two values that it holds. */
const NOISE: Record<string, [string, number, number]> = {
  sum: ['float64', 0.3, 0.1 + 0.2],
  negative: ['float64', -0.1 - 0.2, -0.3],
  long_sum: ['float64', new Array(100).fill(0.1).reduce((total, term) => total + term), 10],
  huge: ['float64', 0.3 * 2 ** 100, (0.1 + 0.2) * 2 ** 100],
  single: ['float32', 0.3, 0.30000004],
  exact: ['float64', 7, 7],
};
const REAL: Record<string, [string, number | bigint, number | bigint]> = {
  seconds: ['float64', 1.7e9, 1.7e9 + 2 ** -10],
  micros: ['int64', 1_700_000_000_000_000n, 1_700_000_000_000_002n],
  nanos: ['int64', 1_700_000_000_000_000_000n, 1_700_000_000_000_001_024n],
  whole: ['float64', 2 ** 52, 2 ** 52 + 2],
  whole_single: ['float32', 2 ** 23, 2 ** 23 + 2],
  tiny: ['float64', 1e-30, 2e-30],
  fits_single: ['float64', 1e6, 1e6 + 0.125],
};

test('scalers treat a spread of rounding errors as none, and scale a small real one, alone or in a vector', async () => {
  const columns = Object.entries({ ...NOISE, ...REAL });
  const names = columns.map(([name]) => name);
  const { fit } = await openPipeline(
    `${columns.map(([name, [type]]) => `${name}: ${type}`).join(', ')}, list: array<float32>`,
    [
      `vector_assembler: { inputs: [${names}, list], output: vector, handle_invalid: keep }`,
      ...[...names, 'list', 'vector'].flatMap(scalers),
    ],
  );
  const [low, high] = ([1, 2] as const).map((at) => ({
    ...Object.fromEntries(columns.map(([name, values]) => [name, values[at]])),
    list: [NOISE.single![at]],
  }));
  const { transform } = await fit([low, high, low, high]);
  const others = [0.31, Infinity, -Infinity, Number.NaN];
  const rows = await transform(
    others.map((other) => ({
      ...high,
      ...Object.fromEntries(Object.keys(NOISE).map((name) => [name, other])),
      list: [other],
    })),
  );
  for (const [index, row] of rows.entries()) {
    const constant = Number.isNaN(others[index]) ? [Number.NaN, Number.NaN, Number.NaN] : [0, 3, 0];
    for (const [slot, name] of [...names, 'list'].entries()) {
      const expected = name in REAL ? near([Math.sqrt(3) / 2, 4, 1]) : constant;
      expect(outputs(row, name).flat(), name).toEqual(expected);
      expect(
        outputs(row, 'vector').map((vector) => vector[slot]),
        `${name} in a vector`,
      ).toEqual(expected);
    }
  }
});

test('a real difference is scaled however rare it is', async () => {
  const { fit } = await openPipeline('x: int64', scalers('x'));
  const { document } = await fit(rowsOf({ x: Array.from({ length: 100 }, (_, row) => 1.7e15 + Number(row === 0)) }));
  expect(document.stages[0].learned[0].std).toEqual(near([0.1]));
});

test('the string indexer finds NaN invalid, unless it is text or a fitted version has a label for it', async () => {
  const { fit } = await openPipeline('x: float64, small: float32, c: string', [
    'string_indexer: { inputs: [x, small, c], outputs: [f, g, h] }',
  ]);
  const x = [Number.NaN, Number.NaN, Number.NaN, 2, 2, 1];
  const rows = rowsOf({ x, small: x, c: x.map(String) });
  const { transform, document } = await fit(rows);
  const indexed = await transform(rows);
  expect(column(indexed, 'f')).toEqual([2, 2, 2, 0, 0, 1]);
  expect(column(indexed, 'g')).toEqual([2, 2, 2, 0, 0, 1]);
  expect(column(indexed, 'h')).toEqual([0, 0, 0, 1, 1, 2]);

  document.stages[0].learned[0].labels = ['NaN', '2.0', '1.0'];
  const earlier = await FittedPipeline.parse(JSON.stringify(document));
  expect(rows.map((row) => earlier.transform(row).f)).toEqual([0, 0, 0, 1, 1, 2]);
});

test('the string indexer skips or refuses NaN as it does null', async () => {
  const { fit } = await openPipeline('x: float64, y: float64', [
    'string_indexer: { input: x, output: f, handle_invalid: skip }',
    'string_indexer: { input: y, output: g, handle_invalid: error }',
  ]);
  expect((await fit(rowsOf({ x: [1, Number.NaN], y: [1, 1] }))).document.rows.skipped).toBe(1);
  await expect(fit(rowsOf({ x: [1, 1], y: [1, Number.NaN] }))).rejects.toThrow(
    '"y" has the value "NaN" in entity row 2',
  );
});
