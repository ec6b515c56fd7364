import type { Project } from '../engine/workspace.js';
import { type LiveWrite, LOST, SEQUENCE_DIGITS } from '../stores/live-space.js';
import { asText, type Row } from '../values/value.js';
import { freshTag, type Target } from './build-keys.js';
import { changesByKey, type NewRows } from './changes-sql.js';
import { eventsOfHead, headText, looseText, parseHead, sequenceText, withMoreLoose } from './head.js';
import type { Header } from './header.js';
import { type Chunk, chunkName, type LiveEvent } from './key-state.js';
import { chunksToOpen, type KeyChanges, updateKey } from './update-key.js';

const KEYS_AT_ONCE = 5000;
const NEVER = sequenceText(0n);

type Change = readonly [began: string, ended: string, event: LiveEvent];

/**
 * The changes that a key lacks, if it reflects the rows up to `through`. A writer that was killed may have brought some
 * keys further than others, and this is what makes each row count once.
 */
function changesAfter(through: string, changes: readonly Change[]): KeyChanges {
  const [added, removed]: [LiveEvent[], LiveEvent[]] = [[], []];
  for (const [began, ended, event] of changes) {
    if (began > through && ended === NEVER) added.push(event);
    else if (began <= through && ended > through) removed.push(event);
  }
  return { added, removed };
}

async function updateKeys(target: Target, header: Header, rows: readonly Row[]): Promise<string[]> {
  const { space, layout, generation, through, horizon } = target;
  const keys = rows.map((row) => asText(row._hc_key));
  const { heads } = await space.heads(generation, keys);
  const logThrough = sequenceText(header.through);
  const toBuild: string[] = [];
  const write: { [Part in keyof LiveWrite]: LiveWrite[Part][number][] } = { chunks: [], heads: [], unused: [] };
  const plans = keys.flatMap((key, index) => {
    const head = heads[index];
    if (head === LOST) {
      toBuild.push(key);
      return [];
    }
    const own = head?.slice(0, SEQUENCE_DIGITS) ?? NEVER;
    const isAhead = own > logThrough;
    const changes = changesAfter(isAhead ? own : logThrough, JSON.parse(asText(rows[index]?._hc_changes)));
    if (changes.added.length + changes.removed.length === 0) return [];
    const text = head && changes.removed.length === 0 && withMoreLoose(layout, horizon, through, head, changes.added);
    if (text) {
      write.heads.push({ key, text });
      return [];
    }
    const state = eventsOfHead(parseHead(head, header.dropped));
    return [{ key, state, changes, open: chunksToOpen(layout, horizon, state, changes) }];
  });
  const names = plans.flatMap(({ key, open }) => open.map((chunk) => ({ key, name: chunkName(chunk) })));
  const texts = (names.length > 0 ? await space.chunks(generation, names) : []).values();
  const tag = freshTag();
  for (const { key, state, changes, open } of plans) {
    const opened = new Map<Chunk, LiveEvent[]>();
    for (const chunk of open) {
      const text = texts.next().value;
      if (text !== undefined) opened.set(chunk, JSON.parse(text));
    }
    const updated = opened.size === open.length && updateKey(layout, horizon, state, changes, opened, tag);
    if (!updated) {
      toBuild.push(key);
      continue;
    }
    const { folded, chunks, loose, sealed } = updated;
    for (const [chunk, events] of sealed)
      write.chunks.push({ key, name: chunkName(chunk), text: JSON.stringify(events) });
    for (const chunk of open) write.unused.push({ key, name: chunkName(chunk) });
    const text = headText(layout, through, folded, chunks, looseText(loose));
    write.heads.push({ key, text });
  }
  if (write.heads.length > 0) await space.write(generation, write);
  return toBuild;
}

/** Applies a few new rows to the keys that they change. Returns the keys that must be built from the history instead. */
export async function applyChanges(
  { engine }: Project,
  target: Target,
  header: Header,
  rows: NewRows,
): Promise<string[]> {
  const changed = await engine.query(changesByKey(target.layout, rows, SEQUENCE_DIGITS));
  const toBuild: string[][] = [];
  for (let start = 0; start < changed.length; start += KEYS_AT_ONCE) {
    toBuild.push(await updateKeys(target, header, changed.slice(start, start + KEYS_AT_ONCE)));
  }
  return toBuild.flat();
}
