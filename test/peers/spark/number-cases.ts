import { type Case, eachOf, handling, type Sample } from './case.js';

// The stages that read numbers and vectors.

const pairs = (first: number[], second: number[]) => first.map((value, index) => [value, second[index]]);

/** Every setting of a scaler runs on these. */
const SPREADS: Record<string, Sample> = {
  'ties and zeros': ['float64', [3, -0, 0, 3, 3, -7.5, 11, 40], [3, -0, -100, NaN, Infinity, -Infinity]],
  'a vector with a constant slot': ['array<float64>', pairs([1, 2, 4, 9], [5, 5, 5, 5]), pairs([1, 20], [5, 6])],
  'one row': ['float64', [4], [4, 5]],
};

const ODD_SPREADS: Record<string, Sample> = {
  'large floats': ['float64', [1e150, -3e150, 7e149, 2e150], [1e150, 1]],
  'enormous floats': ['float64', [1.5e308, -1.5e308], [1e308]],
  'tiny floats': ['float64', [1e-150, 3e-150, 8e-150], [2e-150]],
  'a large offset': ['float64', [1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16], [1e9]],
  int64: ['int64', [1n, -5n, 9007199254740993n], [1000n, 9007199254740993n]],
  float32: ['float32', [0.1, 0.7, 2.5], [0.1, 0.3]],
  'a train NaN': ['float64', [1, NaN, 3, 8], [3]],
  'only NaN': ['float64', [NaN, NaN], [3]],
  'a train null': ['float64', [1, null, 3, 8], [3]],
  'a later null': ['float64', [1, 3, 8], [null]],
  'a train infinity': ['float64', [1, 2, 3, 4, Infinity], [3]],
  'a constant, then infinity': ['float64', [2, 2], [Infinity, NaN]],
  'a spread that is only rounding': ['float64', [0.3, 0.1 + 0.2], [1]],
  'vectors of two lengths': ['array<float64>', [[1], [1, 2]], [[1]]],
  'a later vector that is longer': ['array<float64>', [[1], [2]], [[1, 2]]],
};

const both = (first: string, second: string) =>
  [true, false].flatMap((one) => [true, false].map((other) => `${first}: ${one}, ${second}: ${other}`));

/** A scaler of the hasher's sparse vectors. */
function scaledSparse(kind: string, settings: string): Case {
  const rows = { c: ['a', 'b', 'a', 'a', null], n: [-2, 5, 0, null, 9] };
  return {
    title: `${kind} {${settings}} on a sparse vector`,
    types: { c: 'string', n: 'float64' },
    stages: [
      'feature_hasher: { inputs: [c, n], output: h, num_features: 4 }',
      `${kind}: { input: h, output: f, ${settings} }`,
    ],
    train: rows,
    later: { c: ['a'], n: [3] },
  };
}

const scaler = (kind: string, settings: string[]) => [
  ...eachOf(kind, settings, SPREADS),
  ...eachOf(kind, [''], { ...SPREADS, ...ODD_SPREADS }),
];

const upTo = (count: number) => Array.from({ length: count }, (_, index) => ((index * 7919) % count) + 1);

const standard = [...scaler('standard_scaler', both('with_mean', 'with_std')), scaledSparse('standard_scaler', '')];
const minMax = scaler('min_max_scaler', ['min: -3, max: 0.5']);
const robust = [
  ...scaler('robust_scaler', [...both('with_centering', 'with_scaling'), 'lower: 0.1, upper: 0.6']),
  ...eachOf('robust_scaler', ['lower: 0, upper: 1'], { numbers: ['float64', [1, 2, 9], [4]] }),
  ...eachOf('robust_scaler', ['lower: 0.07, upper: 0.9'], { 'a hundred rows': ['float64', upTo(100), [1]] }),
  scaledSparse('robust_scaler', ''),
];

const STRATEGIES = ['strategy: mean', 'strategy: median', 'strategy: mode'];

const imputer: Case[] = [
  ...eachOf('imputer', STRATEGIES, {
    'ties, nulls and NaN': ['float64', [4, 4, 1, 1, 9, 10.5, null, NaN], [null, NaN, 2, -0, Infinity]],
    int32: ['int32', [-1, -2, -2, -6, null], [null, 3]],
    'large integers': ['int64', [9007199254740993n, 9007199254740993n], [null, 9007199254740993n]],
    float32: ['float32', [0.1, 0.2, 0.7], [null, NaN, 0.3]],
    'large floats': ['float64', [1e300, 3e300, -1e299], [null]],
    'both zeros': ['float64', [0, -0, -1, -1, 0, 5], [null]],
    'an infinity': ['float64', [1, 2, Infinity], [null]],
    'mostly infinity': ['float64', [1, Infinity, Infinity], [null]],
    'one row': ['float64', [3], [null]],
    'nothing known': ['float64', [null, NaN], [null]],
  }),
  ...eachOf(
    'imputer',
    STRATEGIES.map((strategy) => `${strategy}, missing_value: 0`),
    {
      zeros: ['float64', [0, -0, 0, 2, 5, NaN], [0, -0, null, NaN, 1]],
      int64: ['int64', [0n, 0n, 3n, 8n], [0n, null, 1n]],
    },
  ),
  ...eachOf('imputer', ['missing_value: 0.1'], {
    float32: ['float32', [0.1, 1, 2], [0.1]],
    int32: ['int32', [0, 4], [0, null]],
  }),
  ...eachOf('imputer', ['missing_value: .inf'], {
    'an infinity': ['float64', [1, 2, Infinity], [Infinity, -Infinity]],
  }),
  {
    title: 'imputer on two columns',
    types: { a: 'float64', b: 'int32' },
    stages: ['imputer: { inputs: [a, b], outputs: [f, g] }'],
    train: { a: [1, null, 4], b: [null, 3, 8] },
    later: { a: [null, 7], b: [1, null] },
  },
];

const MODES = handling('keep', 'error', 'skip');

const bucketizer: Case[] = [
  ...eachOf(
    'bucketizer',
    ['[-.inf, 0, 0.1, 1e300, .inf]', '[-1, 0, 0.1, 10]'].flatMap((splits) =>
      MODES.map((mode) => `splits: ${splits}, ${mode}`),
    ),
    {
      edges: ['float64', [0], [-1, 0, 0.1, 0.09999999999999999, 10, 1e300, -Infinity, Infinity, NaN]],
      float32: ['float32', [0], [0.1, 0.099999994]],
      int64: ['int64', [0n], [-1n, 10n, 9223372036854775807n]],
    },
  ),
  ...eachOf(
    'bucketizer',
    MODES.map((mode) => `splits: [-1, 0, 1], ${mode}`),
    { null: ['float64', [0], [null]] },
  ),
  ...eachOf('bucketizer', ['splits: [-1, 0, 1]'], {
    'negative zero': ['float64', [0], [-0]],
    NaN: ['float64', [0], [NaN]],
  }),
];

const QUANTILES: Record<string, Sample> = {
  'distinct values': ['float64', upTo(10), [0, 2, 3, 4, 5, 7, 8, Infinity]],
  ties: ['int32', [1, 1, 1, 1, 2, 2, 9], [0, 1, 2, 9]],
  'a constant': ['float64', [5, 5, 5], [4, 5, 6]],
  'one row': ['float64', [5], [4, 5]],
  'both zeros': ['float64', [-0, 0, -0, 0, 1], [0, -1, 1]],
  infinities: ['float64', [-Infinity, -Infinity, 1, 2, Infinity, Infinity], [-Infinity, 1, Infinity]],
  'large floats': ['float64', [1e308, -1e308, 1.5e308, 1], [1e308, 1]],
  float32: ['float32', [0.1, 0.2, 0.3, 0.7], [0.1, 0.2, 0.3]],
  'nulls and NaN': ['float64', [null, NaN, NaN, 1, 2, 3], [1, 3]],
};

const [manyRows] = eachOf('quantile_discretizer', ['num_buckets: 3'], { 'many rows': ['int32', upTo(2000), [1]] });

const discretizer: Case[] = [
  ...eachOf('quantile_discretizer', ['', 'num_buckets: 3', 'num_buckets: 10'], QUANTILES),
  ...eachOf('quantile_discretizer', MODES, { null: ['float64', [1, 2, 3], [null]] }),
  ...eachOf('quantile_discretizer', ['', ...MODES], { NaN: ['float64', [1, 2, NaN, 3], [2, NaN]] }),
  ...eachOf('quantile_discretizer', [''], {
    'nothing known': ['float64', [null, NaN], [1]],
    'only infinity': ['float64', [Infinity], [1]],
    'negative zero': ['float64', [-1, 0, 1], [-0]],
  }),
  {
    title: 'quantile_discretizer on two columns, then a bucketizer',
    types: { a: 'float64', b: 'int32' },
    stages: [
      'quantile_discretizer: { inputs: [a, b], outputs: [p, q], num_buckets: 4, handle_invalid: keep }',
      'bucketizer: { input: q, output: f, splits: [0, 2, 4] }',
    ],
    train: { a: [1, NaN, 3, 4, 9], b: [5, 4, null, 2, 1] },
    later: { a: [3, NaN], b: [1, 5] },
  },
  manyRows!,
  { ...manyRows!, title: `${manyRows!.title}, with no error allowed to Spark`, sparkOnly: { relativeError: 0 } },
];

const assembler: Case[] = [
  ...eachOf('vector_assembler', ['', ...MODES], {
    floats: ['float64', [1], [0, -0, 1e308, 5e-324, Infinity, null]],
    NaN: ['float64', [1], [NaN]],
    float32: ['float32', [1], [0.1]],
    int64: ['int64', [1n], [9007199254740993n, null]],
    bools: ['bool', [true], [true, false, null]],
  }),
  ...eachOf('vector_assembler', handling('error', 'skip'), {
    vectors: ['array<float64>', [[1, 2]], [[0, 3], [NaN, 1], null]],
  }),
  ...eachOf('vector_assembler', handling('keep'), { vectors: ['array<float64>', [[1, 2]], [[0, 3], null]] }),
  ...MODES.map((mode) => ({
    title: `vector_assembler {${mode}} of a number and two one-hot vectors`,
    types: { n: 'float64', a: 'int32', b: 'int32' },
    stages: [
      'one_hot_encoder: { input: a, output: dense }',
      'one_hot_encoder: { input: b, output: sparse, sparse: true }',
      `vector_assembler: { inputs: [dense, n, sparse], output: f, ${mode} }`,
    ],
    train: { n: [1, 2], a: [0, 2], b: [3, 1] },
    later: { n: [0, -2.5, null], a: [2, 1, 0], b: [3, 0, 2] },
  })),
];

const chained: Case[] = ['standard_scaler', 'min_max_scaler', 'robust_scaler'].map((kind) => ({
  title: `${kind} at the end of a pipeline that skips train rows`,
  types: { c: 'string', n: 'float64' },
  stages: [
    'string_indexer: { input: c, output: i, handle_invalid: skip }',
    'one_hot_encoder: { input: i, output: hot }',
    'imputer: { input: n, output: filled }',
    'vector_assembler: { inputs: [filled, hot], output: v }',
    `${kind}: { input: v, output: f }`,
  ],
  train: { c: ['a', 'é', 'a', null, ' ', 'é', 'a'], n: [1, null, 4, 1000, -3, NaN, 9] },
  later: { c: ['a', ' ', 'é', 'z'], n: [null, 2, 50, 1] },
}));

export const NUMBER_CASES = { standard, minMax, robust, imputer, bucketizer, discretizer, assembler, chained };

const ANY: Record<string, Sample> = { numbers: ['float64', [0, 1, 2], [1]] };
const TEXT: Record<string, Sample> = { strings: ['string', ['1', '2'], ['1']] };

/** Hindcast refuses these when it validates the repo. */
export const INVALID_CASES: Case[] = [
  ...eachOf('bucketizer', ['splits: [0, 2]', 'splits: [0, 1, 1, 2]', 'splits: [2, 1, 0]', 'splits: [0, .nan, 2]'], ANY),
  ...eachOf('quantile_discretizer', ['num_buckets: 1'], ANY),
  ...eachOf('min_max_scaler', ['min: 1, max: 1'], ANY),
  ...eachOf('robust_scaler', ['lower: 0.8, upper: 0.2', 'upper: 1.5'], ANY),
  ...eachOf('feature_hasher', ['num_features: 0', 'categorical: [other]'], ANY),
  ...eachOf('one_hot_encoder', handling('skip'), ANY),
  ...eachOf('imputer', ['strategy: max'], ANY),
  ...eachOf('string_indexer', ['order: random'], ANY),
  ...['imputer', 'vector_assembler', 'one_hot_encoder', 'quantile_discretizer'].flatMap((kind) =>
    eachOf(kind, [''], TEXT),
  ),
  scaledSparse('standard_scaler', 'with_mean: true'),
  scaledSparse('robust_scaler', 'with_centering: true'),
  scaledSparse('min_max_scaler', ''),
];
