import { type Case, eachOf, handling, type Sample } from './case.js';

// The stages that read categories and indices.

/** UTF-8 puts the last two in this order, and UTF-16 in the other. */
const SCRIPTS = ['z', 'Z', 'é', 'e\u0301', '日本語', '～', '😀'];
const FLOATS = [0, 2, 0.001, 9e-4, 9_999_999, 1e7, -1.2345e12, Infinity, -Infinity];

const LABELS: Record<string, Sample> = {
  'ties and nulls': ['string', ['b', 'a', 'c', 'c', 'b', 'd', null, null, null], ['a', 'b', 'c', 'd', 'unseen', null]],
  'empty labels': ['string', ['', '', ' ', 'null', 'NaN', "it's", 'a\\b'], ['', ' ', 'null', 'NaN', 'a\\b', '  ']],
  'non-ASCII labels': ['string', SCRIPTS, SCRIPTS],
  integers: ['int64', [10n, 9n, -1n, 9n, 9007199254740993n], [9n, 10n, 9007199254740993n, 9007199254740992n]],
};

const TYPED: Record<string, Sample> = {
  floats: ['float64', FLOATS, FLOATS],
  'very large floats': ['float64', [2e23, 1], [2e23, 1]],
  'negative zero': ['float64', [0, -0, -0, 1], [0, -0]],
  NaN: ['float64', [NaN, NaN, 1], [NaN, 1, null]],
  float32: ['float32', [0.1, 0.1, 2.5, 1e10], [0.1, 2.5, 1e10, 0.2]],
  int32: ['int32', [-2147483648, 7, 7], [7, -2147483648, 0]],
  bools: ['bool', [true, false, true], [true, false, null]],
  dates: ['date', ['2025-03-01', '1999-12-31'], ['2025-03-01']],
  'one row': ['string', ['a'], ['a', 'b']],
  'only nulls': ['string', [null, null], ['a', null]],
};

const ORDERS = ['frequency_desc', 'frequency_asc', 'alphabet_asc', 'alphabet_desc'];
const UNSEEN: Record<string, Sample> = { 'an unseen label': ['string', ['a'], ['a', 'b']] };

const indexer: Case[] = [
  ...eachOf(
    'string_indexer',
    ORDERS.map((order) => `order: ${order}, handle_invalid: keep`),
    LABELS,
  ),
  ...eachOf('string_indexer', handling('error', 'skip'), { ...LABELS, NaN: TYPED.NaN! }),
  ...eachOf('string_indexer', handling('error'), { 'a later null or NaN': ['float64', [1], [1, null, NaN]] }),
  ...eachOf('string_indexer', handling('keep'), TYPED),
  ...eachOf('string_indexer', [''], UNSEEN),
  {
    title: 'string_indexer skips a row for either of two columns',
    types: { a: 'string', b: 'int32' },
    stages: ['string_indexer: { inputs: [a, b], outputs: [f, g], handle_invalid: skip }'],
    train: { a: ['p', 'q', 'q', null, null], b: [1, null, 2, 3, 3] },
    later: { a: ['p', 'q', 'z', 'p'], b: [3, 1, 1, null] },
  },
];

const ONE_HOT = handling('error', 'keep').flatMap((mode) => [`${mode}, drop_last: true`, `${mode}, drop_last: false`]);

/** A one-hot encoder that takes its categories from the stage before it. */
function oneHotAfter(kind: string, settings: string, [type, train, later]: Sample): Case[] {
  return handling('keep', 'skip').flatMap((mode) =>
    ['', 'handle_invalid: keep, drop_last: false'].map((own) => ({
      title: `one_hot_encoder {${own}} after ${kind} {${mode}}`,
      types: { x: type },
      stages: [
        `${kind}: { input: x, output: i, ${mode}, ${settings} }`,
        `one_hot_encoder: { input: i, output: f, ${own} }`,
      ],
      train: { x: train },
      later: { x: later },
    })),
  );
}

const oneHot: Case[] = [
  ...eachOf('one_hot_encoder', [...ONE_HOT, 'sparse: true', 'sparse: false'], {
    indices: ['float64', [0, 1, 3], [0, -0, 2, 3, 4, -1, Infinity]],
    integers: ['int32', [2, 0], [0, 1, 2, 3]],
  }),
  ...eachOf('one_hot_encoder', handling('error', 'keep'), {
    'a later null': ['float64', [0, 1], [null]],
    'a later NaN': ['float64', [0, 1], [NaN]],
    'a later fraction': ['float64', [0, 2], [1.5]],
    'a train null': ['float64', [0, 1, null], [0]],
    'a train fraction': ['float64', [0, 1.5], [0]],
    'a negative train index': ['float64', [0, -1], [0]],
    'an infinite train index': ['float64', [0, Infinity], [0]],
    'one row': ['float64', [0], [0]],
    bools: ['bool', [true, false], [false]],
  }),
  ...oneHotAfter('string_indexer', '', LABELS['ties and nulls']!),
  ...oneHotAfter('bucketizer', 'splits: [0, 1, 2]', ['float64', [0, 1], [0, 2, NaN]]),
  ...oneHotAfter('quantile_discretizer', '', ['float64', [1, 2, 3], [3, NaN]]),
  ...Object.entries({ 'a single label': ['a'], 'an empty label': ['', 'a'] }).map(([name, x]) => ({
    title: `one_hot_encoder after an indexer of ${name}`,
    types: { x: 'string' },
    stages: [
      'string_indexer: { input: x, output: i, handle_invalid: error }',
      'one_hot_encoder: { input: i, output: f }',
    ],
    train: { x },
    later: { x },
  })),
  {
    title: 'one_hot_encoder on two columns, one of them wide',
    types: { a: 'int32', b: 'int64' },
    stages: ['one_hot_encoder: { inputs: [a, b], outputs: [f, g], sparse: true }'],
    train: { a: [0, 2], b: [5000n, 1n] },
    later: { a: [1, 2], b: [4999n, 5000n] },
  },
];

const MIXED = { s: 'string', n: 'float64', k: 'int64', b: 'bool' };
const MIXED_ROWS = {
  s: ['a', '', null, null],
  n: [2.5, -1, 0, null],
  k: [3n, 1n, null, null],
  b: [true, false, true, null],
};

const hasher: Case[] = [
  ...eachOf('feature_hasher', ['', 'categorical: [x]'], { ...LABELS, ...TYPED }),
  ...[
    '',
    'num_features: 1',
    'num_features: 3',
    'num_features: 1000, categorical: [k, n]',
    'num_features: 2147483647',
  ].map((settings) => ({
    title: `feature_hasher {${settings}} on mixed columns`,
    types: MIXED,
    stages: [`feature_hasher: { inputs: [s, n, k, b], output: f, ${settings} }`],
    train: MIXED_ROWS,
    later: MIXED_ROWS,
  })),
];

/** The categories `x` with their labels `y`, and the categories to transform. */
const TARGETS: Record<string, [types: [string, string], x: unknown[], y: unknown[], later: unknown[]]> = {
  means: [
    ['int32', 'float64'],
    [5, 5, 6, 6, 6, 7],
    [10, 20, -4, 0.5, 60, 70],
    [5, 6, 7, 8, null],
  ],
  'a null category': [
    ['int32', 'float64'],
    [0, null, null, 1],
    [1, 2, 4, 8],
    [0, 1, null, 2],
  ],
  'null labels': [
    ['int32', 'float64'],
    [0, 0, 1, 1],
    [1, null, 3, 5],
    [0, 1],
  ],
  'NaN labels': [
    ['int32', 'float64'],
    [0, 0, 1, 1],
    [1, NaN, 3, 5],
    [0, 1],
  ],
  'labels of 0 and 1': [
    ['float64', 'int32'],
    [0, 0, 0, 1, 1],
    [1, 0, 1, 0, 0],
    [0, 1, 2],
  ],
  'large labels': [
    ['int32', 'float64'],
    [0, 0, 1],
    [1e150, 3e150, -1e149],
    [0, 1, 2],
  ],
  'one row': [['int32', 'float64'], [3], [7], [3, 4]],
};

const ODD_TARGETS: typeof TARGETS = {
  'a category with no label': [
    ['int32', 'float64'],
    [0, 0, 1],
    [1, 3, null],
    [0, 1],
  ],
  'no label at all': [['int32', 'float64'], [0, 1], [null, null], [0]],
  'an infinite label': [
    ['int32', 'float64'],
    [0, 1],
    [1, Infinity],
    [0, 1],
  ],
  'labels of very different sizes': [
    ['int32', 'float64'],
    [0, 1],
    [1e12, 1e-9],
    [0, 1],
  ],
  strings: [['string', 'float64'], ['a', 'b'], [1, 2], ['a']],
  fractions: [['float64', 'float64'], [0.5, -1], [1, 2], [0.5]],
  'negative zero': [
    ['float64', 'float64'],
    [0, -0, 1],
    [1, 2, 6],
    [0, -0],
  ],
  'a NaN category': [
    ['float64', 'float64'],
    [0, NaN],
    [1, 2],
    [0, NaN],
  ],
};

export function targetCases(settings: string, samples: typeof TARGETS): Case[] {
  return Object.entries(samples).map(([name, [types, x, y, later]]) => ({
    title: `target_encoder {${settings}} on ${name}`,
    types: { x: types[0], y: types[1] },
    stages: [`target_encoder: { input: x, output: f, ${settings} }`],
    train: { x, y },
    later: { x: later },
  }));
}

const target: Case[] = [
  ...targetCases('folds: 1, handle_invalid: keep', { ...TARGETS, ...ODD_TARGETS }),
  ...targetCases('folds: 1, handle_invalid: keep, smoothing: 2.5', TARGETS),
  ...targetCases('folds: 1, handle_invalid: error', TARGETS),
  ...targetCases('', { means: TARGETS.means! }),
  ...targetCases('folds: 3, handle_invalid: keep', { means: TARGETS.means! }),
];

export const CATEGORY_CASES = { indexer, oneHot, hasher, target, frequency: eachOf('frequency_encoder', [''], UNSEEN) };
