import type { StoredInteger } from '../aggregations/summaries/stored.js';
import type { Project } from '../engine/workspace.js';
import { checkFormatVersion } from '../shared/errors.js';
import { type Instant, now } from '../shared/instant.js';
import type { LiveSpace } from '../stores/live-space.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import type { Layout } from './layout.js';

/** The version of everything that a live log keeps in the online store. */
const LIVE_FORMAT = 1;

/** How much of a log's history is online. */
export interface Position {
  /** Every row up to this sequence is online. */
  readonly through: bigint;
  /** The number of those rows. If the history has another number, it was replaced, or a row was committed late. */
  readonly rows: number;
}

/** The state of a live log as a whole. Without a header, nothing is known about any key. */
export interface Header extends Position {
  readonly generation: string;
  readonly edition: bigint;
  /** The end of the last materialize. */
  readonly end?: Instant;
  /** The newest event of the keys that were left out, because no window could reach any of their events. */
  readonly dropped?: StoredInteger;
}

export function parseHeader({ log }: Layout, text: string): Header {
  const { format, generation, edition, through, rows, end, dropped } = JSON.parse(text);
  checkFormatVersion(`the online state of ${log.name}`, format, LIVE_FORMAT);
  const ended = end === undefined ? undefined : BigInt(end);
  return { generation, edition: BigInt(edition), through: BigInt(through), rows, end: ended, dropped };
}

export async function readHeader(space: LiveSpace, layout: Layout): Promise<Header | undefined> {
  const text = await space.header();
  return text === undefined ? undefined : parseHeader(layout, text);
}

export function saveHeader(space: LiveSpace, header: Header): Promise<void> {
  const text = JSON.stringify({ format: LIVE_FORMAT, ...header }, (_, value) =>
    typeof value === 'bigint' ? `${value}` : value,
  );
  return space.setHeader({ ...header, text });
}

/** The edition of a header that replaces a generation. It outranks any that a delayed writer of the old one may send. */
export function laterEdition(earlier: Header | undefined): bigint {
  const next = (earlier?.edition ?? 0n) + 1000n;
  return next > now() ? next : now();
}

export async function spaceOf(project: Project, layout: Layout): Promise<LiveSpace> {
  return (await onlineStoreOf(project)).live(project, layout.space);
}
