import type { StoredInteger } from '../aggregations/summaries/stored.js';
import { present } from '../shared/errors.js';
import { SEQUENCE_DIGITS } from '../stores/live-space.js';
import { type Chunk, hasValues, type KeyEvents, mergeCapped } from './key-state.js';
import type { Layout } from './layout.js';

// A key's head is text. It starts with a sequence: it reflects every row of the history up to that one. Then comes the
// JSON list `[folded, sections, loose]`. A section sums up a run of chunks in the form of one, and a further line for
// each section lists those chunks. A read parses only the lines of the sections that a window cuts through.

export interface Head extends Omit<KeyEvents, 'chunks'> {
  readonly sections: readonly Chunk[];
  chunksOf(section: number): readonly Chunk[];
}

export const sequenceText = (sequence: bigint): string => `${sequence}`.padStart(SEQUENCE_DIGITS, '0');

/** A key with no head may be one of those that were left out, whose newest event is at most `dropped`. */
export function parseHead(text: string | undefined, dropped?: StoredInteger): Head {
  if (text === undefined) {
    return { folded: dropped === undefined ? null : [dropped, []], sections: [], loose: [], chunksOf: () => [] };
  }
  const lines = text.slice(SEQUENCE_DIGITS).split('\n');
  const [folded, sections, loose] = JSON.parse(lines[0] ?? '');
  const parsed: (readonly Chunk[])[] = [];
  const chunksOf = (section: number): readonly Chunk[] => {
    parsed[section] ??= JSON.parse(lines[section + 1] ?? '');
    return present(parsed[section], 'section');
  };
  return { folded, sections, loose, chunksOf };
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

/** `folded` and `loose` are JSON text. */
export function headText(
  layout: Layout,
  through: bigint,
  folded: string,
  chunks: readonly Chunk[],
  loose: string,
): string {
  const length = Math.ceil(Math.sqrt(chunks.length));
  const runs: Chunk[][] = [];
  for (let start = 0; start < chunks.length; start += length) runs.push(chunks.slice(start, start + length));
  const sections = JSON.stringify(runs.map((run) => sectionOf(layout, run)));
  const lines = runs.map((run) => `\n${JSON.stringify(run)}`);
  return `${sequenceText(through)}[${folded},${sections},${loose}]${lines.join('')}`;
}
