import type { FunctionEntry } from './function-entry.js';
import { ARITHMETIC } from './functions/arithmetic.js';
import { CASTS } from './functions/casts.js';
import { COMPARISONS } from './functions/comparisons.js';
import { LOGIC } from './functions/logic.js';
import { NULLS } from './functions/nulls.js';
import { ROUNDING } from './functions/rounding.js';
import { TEXT } from './functions/text.js';
import { TIMES } from './functions/times.js';

/** Every function that is evaluated in process. A property test compares each with ClickHouse, bit for bit. */
export const FUNCTIONS: ReadonlyMap<string, FunctionEntry> = new Map(
  [ARITHMETIC, COMPARISONS, LOGIC, NULLS, ROUNDING, CASTS, TIMES, TEXT].flat().map((entry) => [entry.name, entry]),
);
