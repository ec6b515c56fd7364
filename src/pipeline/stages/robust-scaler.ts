import { strict } from '../../shared/schema-parts.js';
import { bounded, flag, QUANTITIES_AND_VECTORS } from '../parameters.js';
import {
  checkStatistics,
  inverse,
  PerSlot,
  refuseSparse,
  scaledSize,
  scaledType,
  scalingTransform,
} from '../scaling.js';
import { defineStage } from '../stage.js';
import { isRoundingNoise } from '../statistics/rounding-noise.js';
import { quantilesOf, summarizeSlots } from '../statistics/slot-statistics.js';

export const robustScaler = defineStage({
  description: 'Scales a number or vector by the range between two quantiles.',
  parameters: strict({
    lower: bounded('number', 0.25, [0, 1], 'The quantile at which the range starts.'),
    upper: bounded('number', 0.75, [0, 1], 'The quantile at which the range ends.'),
    with_centering: flag(false, 'Whether to subtract the median.'),
    with_scaling: flag(true, 'Whether to divide by the range.'),
  }),
  learned: strict({ median: PerSlot, range: PerSlot }),
  accepts: QUANTITIES_AND_VECTORS,
  check({ lower, upper }, _, report) {
    if (lower >= upper) report(['lower'], `"lower" (${lower}) must be below "upper" (${upper}).`);
  },
  refusal: ({ with_centering }, input) =>
    with_centering ? refuseSparse(input, 'with_centering', 'Turn it off.') : undefined,
  outputType: scaledType,

  async fit(step, train, value) {
    const slots = await summarizeSlots(train, value, scaledSize(step));
    const { lower, upper } = step.parameters;
    const [lows = [], median = [], highs = []] = await quantilesOf(train, value, slots, [lower, 0.5, upper]);
    const range = highs.map((high, slot) => high - (lows[slot] ?? high));
    checkStatistics(step, train, slots, [median, range]);
    const isNoise = (spread: number, slot: number): boolean =>
      isRoundingNoise(step.input, slot, spread, lows[slot] ?? 0);
    return { median, range: range.map((spread, slot) => (isNoise(spread, slot) ? 0 : spread)) };
  },

  transform(step, { median, range }) {
    const { with_centering, with_scaling } = step.parameters;
    const scaling = { shift: with_centering ? median : 0, scale: with_scaling ? inverse(range) : 1, offset: 0 };
    return scalingTransform(step, scaling);
  },
});
