import type { FunctionEntry } from '../function-entry.js';
import { unsure } from '../scalars.js';

/** Powers of ten up to this one are exact in a float32. */
const MAX_DIGITS = 10n;

/** Banker's rounding, which ClickHouse uses for floats. Math.round takes every half upwards. */
function halfToEven(value: number): number {
  const rounded = Math.round(value);
  if (rounded - value !== 0.5 || rounded % 2 === 0) return rounded;
  return rounded - 1;
}

/** ClickHouse scales a float by a power of ten, rounds it and scales it back, each time in the float's own precision. */
function rounding(name: string, round: (value: number) => number): FunctionEntry {
  return {
    name,
    forms: [`${name}($number)`, `${name}($number, {0|1|2|4|10})`, `${name}($float, {-1|-3|2})`],
    prepare([value, places]) {
      const digits = places ? places.constant : 0n;
      if (typeof digits !== 'bigint' || digits > MAX_DIGITS || digits < -MAX_DIGITS) return undefined;
      if (value?.type.kind === 'integer') return digits < 0n ? undefined : ([whole = null]) => whole;
      if (value?.type.kind !== 'float') return undefined;
      const precise = value.type.single ? Math.fround : Number;
      const scale = Number(10n ** (digits < 0n ? -digits : digits));
      if (digits < 0n) return ([x]) => round(precise(Number(x) / scale)) * scale;
      return ([x]) => {
        const scaled = precise(Number(x) * scale);
        return Number.isFinite(x) && !Number.isFinite(scaled) ? unsure() : round(scaled) / scale;
      };
    },
  };
}

export const ROUNDING: readonly FunctionEntry[] = [
  rounding('round', halfToEven),
  rounding('roundBankers', halfToEven),
  rounding('floor', Math.floor),
  rounding('ceil', Math.ceil),
  rounding('trunc', Math.trunc),
];
