import type { Read } from '../compiler/lookups/generated-rows.js';
import { countFirstSeen, type Schedule } from '../compiler/lookups/known-keys.js';
import { findView, type View } from '../definitions/model.js';
import { describeSource } from '../definitions/sources/source-kinds.js';
import type { Workspace } from '../engine/workspace.js';
import { plural, quote } from '../shared/wording.js';
import { asNumber } from '../values/value.js';
import type { Period } from './schedule.js';
import type { Selected } from './select.js';

/** Whether two views hold the same events: one is or regroups the other, or both read one source. */
function shareEvents(...pair: [View, View]): boolean {
  const [first, second] = pair.map((view) => {
    const { name, source } = (view.kind === 'events' && view.parent) || view;
    const { summary, labelIsUnique } = describeSource(source);
    return labelIsUnique ? `${source.connection} ${summary}` : name;
  });
  return first === second;
}

/**
 * Warns if generated entity rows exist only because of an event at their own time. That event is in the row's label, so
 * the choice of rows gives the label away.
 */
export async function warnOfOwnEvents(
  { engine, reporter }: Workspace,
  { model, service, label }: Selected,
  reads: readonly Read[],
  wanted: Schedule | Period,
  asKnown: boolean,
): Promise<void> {
  if (!label) return;
  const { name, from } = label.definition;
  const own = reads.filter(({ history }) => shareEvents(history.view, findView(model, from)));
  if (!('times' in wanted)) {
    if (own.length === 0 || own[0] !== reads[0]) return;
    reporter.warn(
      `--from and --to make a row at the time of each event of ${from}, and the label ${quote(name)} covers that time, so it counts the row's own event. To predict later events only, add --every.`,
    );
    return;
  }
  // An event at T does not make its key active at T.
  if (wanted.activeWithin !== undefined) return;
  const query = countFirstSeen(service, reads, wanted, asKnown, own);
  const rows = query ? asNumber((await engine.query(query))[0]?._hc_total) : 0;
  if (rows === 0) return;
  reporter.warn(
    `in ${plural(rows, 'row')}, the key's first event is at the row's own time, where the label ${quote(name)} counts it. A model would learn that a key with no history has an event next. --active-within leaves such rows out.`,
  );
}
