import type { Operand } from '../column-type.js';
import { isSingleSlot } from '../vector.js';

// A column's values may differ only by rounding errors, as 0.3 and 0.1 + 0.2 do. Dividing by that spread would turn
// a later 0.31 into 1e14, so the scalers record it as constant.

/** About 64 steps between neighbouring float64 values, since errors add up in a sum or an average. */
const DOUBLE_NOISE = 2 ** -46;
/** About 4 steps between neighbouring float32 values, which have few digits to spare. */
const SINGLE_NOISE = 2 ** -21;
const MAX_INTEGER = 2 ** 63;

/**
 * Whether values of a slot that lie within `spread` of each other, around `centre`, differ only by rounding. A spread of
 * 1 or more is real wherever integers can reach, so that ids and epoch times are scaled.
 */
export function isRoundingNoise(input: Operand, slot: number, spread: number, centre: number): boolean {
  const size = Math.abs(centre);
  if (spread === 0 || (spread >= 1 && size <= MAX_INTEGER)) return false;
  return spread <= size * (isSingleSlot(input, slot) ? SINGLE_NOISE : DOUBLE_NOISE);
}
