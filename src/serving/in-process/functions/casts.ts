import { areNumbers, type Compute, type FunctionEntry } from '../function-entry.js';
import { unsure } from '../scalars.js';

const unchanged: Compute = ([value = null]) => value;

/** Drops the fraction. A null goes to ClickHouse, which may fail on a NaN that is stored under the null flag. */
const truncated: Compute = ([value]) => {
  if (typeof value !== 'number') return unsure();
  return Number.isSafeInteger(Math.trunc(value)) ? BigInt(Math.trunc(value)) : unsure();
};

/** A cast from one type of number to another. */
function numberCast(name: string, forms: readonly string[] = [`${name}($number)`]): FunctionEntry {
  return {
    name,
    forms,
    readsNulls: true,
    prepare([value, type], result) {
      // A cast to Bool asks whether the number is zero.
      if (!value || !areNumbers([value]) || /bool/i.test(String(type?.constant))) return undefined;
      if (result.kind === 'integer') return value.type.kind === 'float' ? truncated : unchanged;
      return result.kind === 'float' ? unchanged : undefined;
    },
  };
}

const TARGETS = ['Float32', 'Float64', ...[8, 16, 32, 64].flatMap((bits) => [`Int${bits}`, `UInt${bits}`])];

export const CASTS: readonly FunctionEntry[] = [
  ...TARGETS.map((target) => numberCast(`to${target}`)),
  numberCast('CAST', [`CAST($number AS {${TARGETS.join('|')}|Bool})`, "cast($number, '{Int32|Float64}')"]),
];
