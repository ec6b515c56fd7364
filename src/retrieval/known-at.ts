import type { Project } from '../engine/workspace.js';
import { requireInstant, type TimeInput } from '../shared/instant.js';
import { asJoined } from './label.js';
import type { Selected } from './select.js';

export interface KnownAtOption {
  /** Hides every row that was created after this time, so that a run can be repeated after a restatement. */
  readonly knownAt?: TimeInput;
}

/** The selection with its `knownAt`. Warns of the tables and logs on which that can have no effect. */
export function withKnownAt({ reporter }: Project, selected: Selected, { knownAt }: KnownAtOption): Selected {
  if (knownAt === undefined) return selected;
  const moment = requireInstant(knownAt, '--known-at');
  for (const { name, created } of selected.model.views) {
    if (created || !asJoined(selected).service.lookups.some(({ from }) => from === name)) continue;
    reporter.warn(`${name} has no "created_timestamp", so --known-at hides none of its rows.`);
  }
  return { ...selected, knownAt: moment };
}
