import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import type { Value } from '../values/value.js';

/** A requirement that a step has of an input, and what happens to a row that breaks it. */
export interface Rule {
  readonly action: 'error' | 'skip';
  /** The stage's name in messages. */
  readonly title: string;
  readonly input: string;
  /** The end of the error message, after the value: what is wrong with it, and what to do. */
  readonly complaint: string;
}

/** What a row transform returns for a value that breaks a rule. */
export class Rejection {
  readonly rule: Rule;
  readonly value: Value;

  constructor(rule: Rule, value: Value) {
    this.rule = rule;
    this.value = value;
  }

  toError(place = ''): HindcastError {
    const { title, input, complaint } = this.rule;
    const shown = typeof this.value === 'string' ? quote(this.value) : String(this.value);
    return new HindcastError(`${title}: ${quote(input)} has the value ${shown}${place}, ${complaint}`);
  }
}

/** The rule that a `handle_invalid` setting stands for. There is none under `keep`. */
export function ruleFor(
  handling: 'keep' | 'error' | 'skip',
  title: string,
  input: string,
  complaint: string,
): Rule | undefined {
  return handling === 'keep' ? undefined : { action: handling, title, input, complaint };
}
