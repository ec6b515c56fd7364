import { createHash } from 'node:crypto';
import { databaseOf, offlineName } from '../../compiler/site.js';
import type { View } from '../../definitions/model.js';
import type { Store } from '../../engine/tables.js';
import { POSITION_BITS } from '../../files/input.js';
import { digest } from '../../shared/digest.js';
import { checkFormatVersion } from '../../shared/errors.js';
import { literal, sql } from '../../sql/sql.js';
import { asText } from '../../values/value.js';
import type { ListedPart } from './part-listing.js';

export const MANIFEST_FORMAT = 1;

const MARK_LENGTH = 6;
/** Beyond this many parts, their marks would make a table's definition too long. */
const MAX_MARKS = 20_000;

/**
 * What a copy was loaded from. It is the comment of the copy's table, as JSON, so that swapping in a new table replaces
 * the rows and the manifest in one step.
 */
export interface Manifest<Memo> extends LoadedParts {
  readonly format: number;
  /** A digest of the definition that the parts were read under. */
  readonly shape: string;
  /** Random. It is kept when parts are added, and changes when all are loaded again. */
  readonly generation: string;
  /** True if the parts had no rows at all. */
  readonly empty: boolean;
  readonly memo: Memo;
}

interface LoadedParts {
  readonly count: number;
  /** A digest of the parts' names and fingerprints, in order. */
  readonly parts: string;
  /** A short hash of each part, which finds the new ones wherever they sort. Empty if there are too many. */
  readonly marks: string;
}

/** The `SEQUENCE` of the first row of the part that is loaded after `count` others. */
export const firstSequence = (count: number): bigint => BigInt(count) << POSITION_BITS;

function markOf({ name, fingerprint }: ListedPart): string {
  return createHash('sha256').update(`${name}\0${fingerprint}`).digest('base64url').slice(0, MARK_LENGTH);
}

function digestOf(parts: readonly ListedPart[]): string {
  return digest(parts.map(({ name, fingerprint }) => [name, fingerprint]));
}

export function loadedParts(parts: readonly ListedPart[]): LoadedParts {
  const marks = parts.length > MAX_MARKS ? '' : parts.map(markOf).join('');
  return { count: parts.length, parts: digestOf(parts), marks };
}

export interface Additions<P> {
  readonly parts: readonly P[];
  /** True if they all sort after the parts that are loaded. */
  readonly last: boolean;
}

/** The listed parts that a copy lacks. Undefined if one of the parts that it holds has changed or gone. */
export function additionsTo<P extends ListedPart>(loaded: LoadedParts, listed: readonly P[]): Additions<P> | undefined {
  if (digestOf(listed.slice(0, loaded.count)) === loaded.parts)
    return { parts: listed.slice(loaded.count), last: true };
  const marks = new Set(loaded.marks.match(new RegExp(`.{${MARK_LENGTH}}`, 'g')));
  // Two parts may share a mark. The digest then differs, so that costs only a full load.
  const known = new Set(listed.filter((part) => marks.has(markOf(part))));
  if (digestOf([...known]) !== loaded.parts) return undefined;
  return { parts: listed.filter((part) => !known.has(part)), last: false };
}

/** Undefined if the table is new, was marked by an apply, or was loaded by a release that kept only a digest there. */
export async function readManifest<Memo>({ engine, site }: Store, view: View): Promise<Manifest<Memo> | undefined> {
  const [row] = await engine.query(
    sql`SELECT comment FROM system.tables WHERE database = ${literal(databaseOf(site))} AND name = ${literal(offlineName(view))}`,
  );
  const comment = asText(row?.comment ?? '');
  if (!comment.startsWith('{"format":')) return undefined;
  const manifest: Manifest<Memo> = JSON.parse(comment);
  checkFormatVersion(`the loaded copy of ${view.name}`, manifest.format, MANIFEST_FORMAT);
  return manifest;
}
