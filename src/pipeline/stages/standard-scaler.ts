import { strict } from '../../shared/schema-parts.js';
import { flag, QUANTITIES_AND_VECTORS } from '../parameters.js';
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
import { momentsOf } from '../statistics/moments.js';
import { isRoundingNoise } from '../statistics/rounding-noise.js';
import { summarizeSlots } from '../statistics/slot-statistics.js';

export const standardScaler = defineStage({
  description: 'Scales a number or vector to a standard deviation of 1.',
  parameters: strict({
    with_mean: flag(false, 'Whether to subtract the mean.'),
    with_std: flag(true, 'Whether to divide by the sample standard deviation.'),
  }),
  learned: strict({ mean: PerSlot, std: PerSlot }),
  accepts: QUANTITIES_AND_VECTORS,
  refusal: ({ with_mean }, input) => (with_mean ? refuseSparse(input, 'with_mean', 'Turn it off.') : undefined),
  outputType: scaledType,

  async fit(step, train, value) {
    const slots = await momentsOf(train, value, scaledSize(step));
    const learned = { mean: slots.map(({ mean }) => mean), std: slots.map(({ deviation }) => deviation) };
    checkStatistics(step, train, slots, [learned.mean, learned.std]);
    // A standard deviation can be tiny because a real difference is rare, so the range decides. The range is never the
    // smaller of the two, which saves reading it for most columns.
    if (!slots.some(({ mean, deviation }, slot) => isRoundingNoise(step.input, slot, deviation, mean))) return learned;
    const ranges = await summarizeSlots(train, value, slots.length);
    const noise = ranges.map(({ min, max }, slot) => isRoundingNoise(step.input, slot, max - min, min));
    return { ...learned, std: learned.std.map((deviation, slot) => (noise[slot] ? 0 : deviation)) };
  },

  transform(step, { mean, std }) {
    const { with_mean, with_std } = step.parameters;
    return scalingTransform(step, { shift: with_mean ? mean : 0, scale: with_std ? inverse(std) : 1, offset: 0 });
  },
});
