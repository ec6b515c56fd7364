import { strict } from '../../shared/schema-parts.js';
import { bounded, QUANTITIES_AND_VECTORS } from '../parameters.js';
import { checkStatistics, PerSlot, refuseSparse, scaledSize, scaledType, scalingTransform } from '../scaling.js';
import { defineStage } from '../stage.js';
import { isRoundingNoise } from '../statistics/rounding-noise.js';
import { summarizeSlots } from '../statistics/slot-statistics.js';

const FINITE = [-1e300, 1e300] as const;

export const minMaxScaler = defineStage({
  description: 'Maps the range of a number or vector onto another.',
  parameters: strict({
    min: bounded('number', 0, FINITE, 'What the least train value becomes.'),
    max: bounded('number', 1, FINITE, 'What the greatest train value becomes.'),
  }),
  learned: strict({ min: PerSlot, max: PerSlot }),
  accepts: QUANTITIES_AND_VECTORS,
  check({ min, max }, _, report) {
    if (min >= max) report(['min'], `"min" (${min}) must be below "max" (${max}).`);
  },
  refusal: (_, input) => refuseSparse(input, 'a min_max_scaler', 'Use a standard_scaler, or scale before assembling.'),
  outputType: scaledType,

  async fit(step, train, value) {
    const slots = await summarizeSlots(train, value, scaledSize(step));
    checkStatistics(step, train, slots, [slots.map(({ min, max }) => max - min)]);
    return {
      min: slots.map(({ min }) => min),
      max: slots.map(({ min, max }, slot) => (isRoundingNoise(step.input, slot, max - min, min) ? min : max)),
    };
  },

  transform(step, learned) {
    const { min, max } = step.parameters;
    const ranges = learned.min.map((low, slot) => (learned.max[slot] ?? low) - low);
    return scalingTransform(step, {
      shift: learned.min,
      scale: ranges.map((range) => (range === 0 ? 0 : (max - min) / range)),
      offset: ranges.map((range) => (range === 0 ? (min + max) / 2 : min)),
    });
  },
});
