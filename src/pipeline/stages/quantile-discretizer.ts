import { Type } from '@sinclair/typebox';
import { HindcastError } from '../../shared/errors.js';
import { strict } from '../../shared/schema-parts.js';
import { plural, quote } from '../../shared/wording.js';
import { BucketHandling, bucketTransform } from '../buckets.js';
import { anyNumber, bounded, NUMBERS, storedNumber } from '../parameters.js';
import { defineStage } from '../stage.js';
import { quantilesOf, summarizeSlots } from '../statistics/slot-statistics.js';

export const quantileDiscretizer = defineStage({
  description: 'Numbers the quantile bucket that a value falls in.',
  parameters: strict({
    num_buckets: bounded('integer', 2, [2, 100_000], 'How many buckets of equal count to aim for.'),
    handle_invalid: BucketHandling,
  }),
  learned: strict({ splits: Type.Array(anyNumber(), { minItems: 2 }) }),
  accepts: NUMBERS,
  outputType: () => 'float64',

  async fit({ title, input, parameters: { num_buckets: buckets } }, train, value) {
    const summaries = await summarizeSlots(train, value, 1);
    if (summaries[0]?.count === 0) {
      throw new HindcastError(
        `${title}: ${quote(input.name)} is null or NaN in every train row, so there is nothing to fit on. Check its lookup.`,
      );
    }
    const probabilities = Array.from({ length: buckets - 1 }, (_, index) => (index + 1) / buckets);
    const quantiles = await quantilesOf(train, value, summaries, probabilities);
    const splits = [...new Set([-Infinity, ...quantiles.flat(), Infinity])];
    if (splits.length <= buckets) {
      const made = plural(splits.length - 1, 'bucket');
      train.warn(
        `${title}: ${quote(input.name)} has too few distinct values for ${buckets} buckets, and gets ${made}.`,
      );
    }
    return { splits: splits.map(storedNumber) };
  },

  transform: (step, { splits }) => bucketTransform(step, splits.map(Number)),
});
