import { findView } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { requireInstant, type TimeInput } from '../shared/instant.js';
import { asJoined } from './label.js';
import type { Selected } from './select.js';

export interface KnownAtOption {
  /** Hides every row that was created after this time, so that a run can be repeated after a restatement. */
  readonly knownAt?: TimeInput;
}

/** The selection with its `knownAt`. Warns of the tables and logs on which that can have no effect, and if it hides outcomes. */
export function withKnownAt({ reporter }: Project, selected: Selected, { knownAt }: KnownAtOption): Selected {
  if (knownAt === undefined) return selected;
  const moment = requireInstant(knownAt, '--known-at');
  for (const { name, created } of selected.model.views) {
    if (created || !asJoined(selected).service.lookups.some(({ from }) => from === name)) continue;
    reporter.warn(`${name} has no "created_timestamp", so --known-at hides none of its rows.`);
  }
  const { label, model } = selected;
  if (label?.until !== undefined && label.until > moment && findView(model, label.definition.from).created) {
    reporter.warn(
      `--labels-until is after --known-at, which hides the events that were created later. A label whose horizon ends between the two can miss its outcome. Give --labels-until no later than --known-at.`,
    );
  }
  return { ...selected, knownAt: moment };
}
