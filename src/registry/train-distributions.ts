import type { Project } from '../engine/workspace.js';
import { checkFormatVersion } from '../shared/errors.js';
import { sql } from '../sql/sql.js';
import type { Typed } from '../values/value-type.js';
import { readOfFit, type VersionHead, versionName } from './fitted-versions.js';

// A fit stores these beside its stages, in the same row. They are no part of `fitted.json`.

export const DISTRIBUTIONS_FORMAT = 1;

/** How many rows fall in each bin of a feature. */
export interface Tally {
  readonly nulls: number;
  /** The last is the count of NaN, or of all other categories. */
  readonly counts: readonly number[];
}

/** A number, a time or an array's length. There is a bin up to each edge, then one above the last, then one for NaN. */
export interface RangeDistribution extends Typed, Tally {
  /** Ascending. A bin includes its edge. An edge that is listed twice gives that value a bin to itself. */
  readonly edges: readonly number[];
}

/** There is a bin for each of `categories`, and then one for all other values. */
export interface CategoryDistribution extends Typed, Tally {
  readonly categories: readonly string[];
  /** The other categories of the train rows. Absent if there were too many to keep. */
  readonly rare?: readonly string[];
}

export type Distribution = RangeDistribution | CategoryDistribution;

/** The distribution of each feature in the train part of a fitted version. */
export interface TrainDistributions {
  readonly format: number;
  readonly rows: number;
  readonly features: readonly Distribution[];
}

/** Undefined for a version that was fitted without them. */
export async function readDistributions(project: Project, head: VersionHead): Promise<TrainDistributions | undefined> {
  const text = await readOfFit(project, head, sql`JSONExtractRaw(pipeline, 'distributions')`);
  if (text === '') return undefined;
  const stored: TrainDistributions = JSON.parse(text);
  checkFormatVersion(`the train distribution of ${versionName(head)}`, stored.format, DISTRIBUTIONS_FORMAT);
  return stored;
}
