import { type Input, suggestColumn } from '../files/input.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';

/** Throws unless the input has the column. `role` completes the error's "which is ...". */
export function requireColumn(input: Input, name: string, role: string): void {
  if (input.find(name) !== undefined) return;
  throw new HindcastError(
    `${input.label} has no column ${quote(name)}, which is ${role}. ${suggestColumn(name, input.columns)}`,
  );
}
