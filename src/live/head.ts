import { extremeTime } from '../aggregations/summaries/picks.js';
import type { StoredInteger } from '../aggregations/summaries/stored.js';
import { present } from '../shared/errors.js';
import { SEQUENCE_DIGITS } from '../stores/live-space.js';
import {
  type Chunk,
  type Folded,
  floorOf,
  type Horizon,
  hasValues,
  type KeyEvents,
  type LiveEvent,
  mergeCapped,
} from './key-state.js';
import type { Layout } from './layout.js';

// A key's head is text. It starts with a sequence: it reflects every row of the history up to that one. Then come lines
// of JSON: `[folded, sections, number of loose events, oldest time among those]`, the loose events, and the chunks of
// each section. A section sums up a run of chunks in the form of one. A read parses only the sections that a window cuts
// through, and most writes parse only the first line.

const [EARLIEST, LATEST] = [extremeTime('min'), extremeTime('max')];

export interface Head extends Omit<KeyEvents, 'chunks'> {
  readonly sections: readonly Chunk[];
  chunksOf(section: number): readonly Chunk[];
}

type Outline = readonly [folded: Folded | null, sections: readonly Chunk[], size: number, oldest: StoredInteger | null];

/** A key's loose events as JSON text, with their number and their oldest time. */
export interface LooseText {
  readonly text: string;
  readonly size: number;
  readonly oldest: StoredInteger | null;
}

export function looseText(events: readonly LiveEvent[]): LooseText {
  const oldest = events.length === 0 ? null : EARLIEST.merge(events.map((event) => event[0]));
  return { text: JSON.stringify(events), size: events.length, oldest };
}

export const sequenceText = (sequence: bigint): string => `${sequence}`.padStart(SEQUENCE_DIGITS, '0');

/** A key with no head may be one of those that were left out, whose newest event is at most `dropped`. */
export function parseHead(text: string | undefined, dropped?: StoredInteger): Head {
  if (text === undefined) {
    return { folded: dropped === undefined ? null : [dropped, []], sections: [], loose: [], chunksOf: () => [] };
  }
  const lines = text.slice(SEQUENCE_DIGITS).split('\n');
  const [folded, sections]: Outline = JSON.parse(lines[0] ?? '');
  const parsed: (readonly Chunk[])[] = [];
  const chunksOf = (section: number): readonly Chunk[] => {
    parsed[section] ??= JSON.parse(lines[section + 2] ?? '');
    return present(parsed[section], 'section');
  };
  return { folded, sections, loose: JSON.parse(lines[1] ?? ''), chunksOf };
}

export function eventsOfHead({ folded, sections, loose, chunksOf }: Head): KeyEvents {
  return { folded, chunks: sections.flatMap((_, section) => chunksOf(section)), loose };
}

function sectionOf({ slots, sizes }: Layout, chunks: readonly Chunk[]): Chunk {
  const states = slots.map((slot, index) => {
    const parts = chunks.filter((chunk) => hasValues(chunk[4], slot)).map((chunk) => chunk[4][index] ?? null);
    return mergeCapped(slot, parts, sizes.chunkTally);
  });
  const size = chunks.reduce((sum, chunk) => sum + chunk[2], 0);
  return [present(chunks[0], 'chunk')[0], present(chunks.at(-1), 'chunk')[1], size, '', states];
}

export function headText(
  layout: Layout,
  through: bigint,
  folded: Folded | null,
  chunks: readonly Chunk[],
  { text, size, oldest }: LooseText,
): string {
  const length = Math.ceil(Math.sqrt(chunks.length));
  const runs: Chunk[][] = [];
  for (let start = 0; start < chunks.length; start += length) runs.push(chunks.slice(start, start + length));
  const outline: Outline = [folded, runs.map((run) => sectionOf(layout, run)), size, oldest];
  const lines = [JSON.stringify(outline), text, ...runs.map((run) => JSON.stringify(run))];
  return sequenceText(through) + lines.join('\n');
}

/**
 * A head with more loose events, made without parsing those that it has. Undefined if there is no room for them, or if
 * some are overdue for folding. Folding may lag by an eighth of the reach, so that a steady key seldom needs it.
 */
export function withMoreLoose(
  { sizes, reach }: Layout,
  horizon: Horizon,
  through: bigint,
  head: string,
  added: readonly LiveEvent[],
): string | undefined {
  const firstBreak = head.indexOf('\n');
  const [folded, sections, size, oldest]: Outline = JSON.parse(head.slice(SEQUENCE_DIGITS, firstBreak));
  if (size + added.length > sizes.loose) return undefined;
  const times = added.map((event) => event[0]);
  const earliest = EARLIEST.merge(oldest === null ? times : [oldest, ...times]);
  const overdue = floorOf(horizon, BigInt(LATEST.merge(times)), reach + reach / 8n);
  if (BigInt(earliest) < overdue || (sections[0] && BigInt(sections[0][0]) < overdue)) return undefined;
  const outline: Outline = [folded, sections, size + added.length, earliest];
  const opening = JSON.stringify(added).slice(0, -1) + (size > 0 ? ',' : '');
  return `${sequenceText(through)}${JSON.stringify(outline)}\n${opening}${head.slice(firstBreak + 2)}`;
}
