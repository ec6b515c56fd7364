/**
 * Each row of "Differences from Spark" in docs/pipelines.md, with the cases that show it. A case lists all that
 * `disagreements` finds, as `what: ours | Spark's`. Where only one side fits, its later rows stand for it.
 */
export const DIFFERENCES: Record<string, Record<string, string[]>> = {
  'One-hot after a `keep` bucket stage': {
    'one_hot_encoder {} after bucketizer {handle_invalid: keep}': [
      'categories: 3 | 2',
      '0: [1, 0] | [1]',
      '2: [0, 1] | [0]',
      'NaN: [0, 0] | refused',
    ],
    'one_hot_encoder {handle_invalid: keep, drop_last: false} after bucketizer {handle_invalid: keep}': [
      'categories: 3 | 2',
      '0: [1, 0, 0, 0] | [1, 0, 0]',
      '2: [0, 1, 0, 0] | [0, 1, 0]',
      'NaN: [0, 0, 1, 0] | [0, 0, 1]',
    ],
    'one_hot_encoder {} after quantile_discretizer {handle_invalid: keep}': [
      'categories: 3 | 2',
      '3: [0, 1] | [0]',
      'NaN: [0, 0] | refused',
    ],
    'one_hot_encoder {handle_invalid: keep, drop_last: false} after quantile_discretizer {handle_invalid: keep}': [
      'categories: 3 | 2',
      '3: [0, 1, 0, 0] | [0, 1, 0]',
      'NaN: [0, 0, 1, 0] | [0, 0, 1]',
    ],
  },
  'A null index in `one_hot_encoder`': {
    'one_hot_encoder {handle_invalid: error} on a later null': ['null: refused | null'],
    'one_hot_encoder {handle_invalid: keep} on a later null': ['null: [0, 0] | null'],
    'one_hot_encoder {handle_invalid: keep} on a train null': ['fit: [[1, 0]] | refused'],
  },
  'An index such as 1.5': {
    'one_hot_encoder {handle_invalid: error} on a later fraction': ['1.5: refused | [0, 1]'],
    'one_hot_encoder {handle_invalid: keep} on a later fraction': ['1.5: [0, 0, 0] | [0, 1, 0]'],
  },
  '-0.0 at a split of 0': {
    'bucketizer {splits: [-1, 0, 1]} on negative zero': ['-0: 1 | 0'],
    'quantile_discretizer {} on negative zero': ['-0: 1 | 0'],
  },
  '-0.0 in `target_encoder`': {
    'target_encoder {folds: 1, handle_invalid: keep} on negative zero': ['0: 1 | 1.5', '-0: 2 | 1.5'],
  },
  'A very large float as a category': {
    'string_indexer {handle_invalid: keep} on very large floats': [
      'labels: [1.0, 2.0E23] | [1.0, 1.9999999999999998E23]',
    ],
    'feature_hasher {categorical: [x]} on very large floats': [
      '2e+23: [262144 slots, [180646, 1]] | [262144 slots, [221153, 1]]',
    ],
  },
  Quantiles: {
    'robust_scaler {lower: 0.07, upper: 0.9} on a hundred rows': [
      'range: [83] | [82]',
      '1: 0.012048192771084338 | 0.012195121951219513',
    ],
    'quantile_discretizer {num_buckets: 3} on many rows': [
      'splits: [-Infinity, 667, 1334, Infinity] | [-Infinity, 665, 1332, Infinity]',
    ],
  },
  "NaN in a scaler's train rows": {
    'standard_scaler {} on a train NaN': [
      'mean: [4] | [NaN]',
      'std: [3.605551275463989] | [NaN]',
      '3: 0.8320502943378437 | NaN',
    ],
    'standard_scaler {} on only NaN': ['mean: [0] | [NaN]', 'std: [0] | [NaN]', '3: 0 | NaN'],
    'min_max_scaler {} on only NaN': ['min: [0] | [1.7976931348623157e+308]', 'max: [0] | [-1.7976931348623157e+308]'],
    'robust_scaler {} on only NaN': ['fit: [0] | refused'],
  },
  'A spread that is only rounding': {
    'min_max_scaler {} on a spread that is only rounding': ['1: 0.5 | 12610078956637388'],
    'robust_scaler {} on a spread that is only rounding': [
      'range: [0] | [5.551115123125783e-17]',
      '1: 0 | 18014398509481984',
    ],
  },
  'Infinity in a column that was constant': {
    'standard_scaler {} on a constant, then infinity': ['Infinity: 0 | NaN'],
    'robust_scaler {} on a constant, then infinity': ['Infinity: 0 | NaN'],
  },
  'A float32 `missing_value` such as 0.1': {
    'imputer {missing_value: 0.1} on float32': ['fill: 1.5 | 1.0333333015441895', '0.1: 1.5 | 0.10000000149011612'],
  },
  'Integers beyond 2^53 in `imputer`': {
    'imputer {strategy: mean} on large integers': [
      'fill: 9007199254740993 | 9007199254740992',
      'null: 9007199254740993 | 9007199254740992',
      '9007199254740993: 9007199254740993 | 9007199254740992',
    ],
    'imputer {strategy: median} on large integers': [
      'fill: 9007199254740993 | 9007199254740992',
      'null: 9007199254740993 | 9007199254740992',
      '9007199254740993: 9007199254740993 | 9007199254740992',
    ],
    'imputer {strategy: mode} on large integers': [
      'fill: 9007199254740993 | 9007199254740992',
      'null: 9007199254740993 | 9007199254740992',
      '9007199254740993: 9007199254740993 | 9007199254740992',
    ],
  },
  'A train statistic that is infinite': {
    'target_encoder {folds: 1, handle_invalid: keep} on an infinite label': ['fit: refused | [NaN, NaN]'],
    'standard_scaler {} on enormous floats': ['fit: refused | [NaN]'],
    'standard_scaler {} on a train infinity': ['fit: refused | [NaN]'],
    'min_max_scaler {} on enormous floats': ['fit: refused | [0.5]'],
    'min_max_scaler {} on a train infinity': ['fit: refused | [0.5]'],
    'robust_scaler {} on enormous floats': ['fit: refused | [0]'],
    'imputer {strategy: mean} on an infinity': ['fit: refused | [Infinity]'],
    'imputer {strategy: mean} on mostly infinity': ['fit: refused | [Infinity]'],
  },
  'Null under `error` in the bucket stages': {
    'bucketizer {splits: [-1, 0, 1], handle_invalid: error} on null': ['null: refused | null'],
    'quantile_discretizer {handle_invalid: error} on null': ['null: refused | null'],
  },
  'An invalid train row under `error`': {
    'string_indexer {handle_invalid: error} on ties and nulls': ['fit: refused | [2, 0, 1, 3, refused, refused]'],
    'string_indexer {handle_invalid: error} on NaN': ['fit: refused | [refused, 0, refused]'],
    'quantile_discretizer {handle_invalid: error} on NaN': ['fit: refused | [1, refused]'],
  },
  'Centring or min-max scaling a sparse vector': {
    'standard_scaler {with_mean: true} on a sparse vector': [
      'fit: refused | [[0.1331690284855426, 0, 0, 0.44721359549995787]]',
    ],
    'robust_scaler {with_centering: true} on a sparse vector': ['fit: refused | [[0.6000000000000001, 0, 0, 0]]'],
    'min_max_scaler {} on a sparse vector': ['fit: refused | [[0.4545454545454546, 0.5, 0.5, 1]]'],
  },
  'A `categorical` column that is not an input': {
    'feature_hasher {categorical: [other]} on numbers': ['fit: refused | [[262144 slots, [130154, 1]]]'],
  },
  'The default of `handle_invalid`': {
    'string_indexer {} on an unseen label': ['b: 1 | refused'],
    'target_encoder {} on means': ['8: 26.083333333333332 | refused', 'null: 26.083333333333332 | refused'],
    'bucketizer {splits: [-1, 0, 1]} on NaN': ['NaN: 2 | refused'],
    'quantile_discretizer {} on NaN': ['NaN: 2 | refused'],
  },
  'Null in a scaler': {
    'standard_scaler {} on a train null': ['fit: [0.8320502943378437] | refused'],
    'standard_scaler {} on a later null': ['null: null | refused'],
    'min_max_scaler {} on a train null': ['fit: [0.2857142857142857] | refused'],
    'min_max_scaler {} on a later null': ['null: null | refused'],
    'robust_scaler {} on a train null': ['fit: [0.42857142857142855] | refused'],
    'robust_scaler {} on a later null': ['null: null | refused'],
  },
  'Bools and dates': {
    'string_indexer {handle_invalid: keep} on bools': ['fit: [0, 1, 2] | refused'],
    'string_indexer {handle_invalid: keep} on dates': ['fit: [1] | refused'],
    'one_hot_encoder {handle_invalid: error} on bools': ['fit: [[1]] | refused'],
    'one_hot_encoder {handle_invalid: keep} on bools': ['fit: [[1, 0]] | refused'],
    'feature_hasher {} on dates': ['fit: [[262144 slots, [88900, 1]]] | refused'],
    'feature_hasher {categorical: [x]} on dates': ['fit: [[262144 slots, [88900, 1]]] | refused'],
  },
  'Categories of `target_encoder`': {
    'target_encoder {folds: 1, handle_invalid: keep} on strings': ['fit: [1] | refused'],
    'target_encoder {folds: 1, handle_invalid: keep} on fractions': ['fit: [1] | refused'],
    'target_encoder {folds: 1, handle_invalid: keep} on a NaN category': ['fit: [1, 2] | refused'],
  },
  'One-hot of a single or an empty label': {
    'one_hot_encoder after an indexer of a single label': ['fit: [[]] | refused'],
    'one_hot_encoder after an indexer of an empty label': ['fit: [[1], [0]] | refused'],
  },
  'Assembling an array under `keep`': {
    'vector_assembler {handle_invalid: keep} on vectors': ['fit: [[0, 3], [NaN, NaN]] | refused'],
  },
  'A quantile of 0 or 1 in `robust_scaler`': {
    'robust_scaler {lower: 0, upper: 1} on numbers': ['fit: [0.5] | refused'],
  },
  'Discretizing only infinities': {
    'quantile_discretizer {} on only infinity': ['fit: [0] | refused'],
  },
  '`frequency_encoder`': {
    'frequency_encoder {} on an unseen label': ['fit: [1, 0] | no such stage'],
  },
};
