import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';

const MAX_SHOWN_LENGTH = 80;

/** A value that cannot be read. In a quick read, which saw only a sample, it triggers the careful read. */
export class MisfitError extends HindcastError {
  constructor({ place, text }: { readonly place: string; readonly text?: string }, column: string, fault: string) {
    const shown = text !== undefined && text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}...` : text;
    super(`${place} column ${quote(column)}${shown === undefined ? '' : `: ${quote(shown)}`} ${fault}`);
  }
}
