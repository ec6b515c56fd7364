import { ownTable, queryIfExists } from '../engine/own-tables.js';
import { createTable } from '../engine/tables.js';
import type { Project } from '../engine/workspace.js';
import { FITTED_FORMAT } from '../pipeline/fitted-format.js';
import type { FittedStages } from '../pipeline/steps.js';
import type { Duration } from '../shared/duration.js';
import { checkFormatVersion } from '../shared/errors.js';
import { formatInstant, now } from '../shared/instant.js';
import { identifier, literal, type Sql, sql } from '../sql/sql.js';
import { asNumber, asText } from '../values/value.js';
import type { FrozenService } from './frozen-service.js';

// This table is append-only: a fit adds a row, and retiring it adds another. So a version number is never reused.

/** A `fitted.json` without its stages, which can be large. */
export interface VersionHead extends FrozenService {
  readonly format_version: number;
  readonly service: string;
  readonly version: number;
  readonly fitted_at: string;
  readonly service_digest: string;
  readonly as_known: boolean;
  /** Absent if the fit had no `--known-at`. */
  readonly known_at?: string;
  /** The time up to which outcomes were known. Absent unless the label is computed. */
  readonly labels_until?: string;
  readonly split: string | null;
  /** Absent unless a time split kept a gap before its boundaries. */
  readonly gap?: Duration;
  readonly seed: number;
  readonly rows: {
    readonly train: number;
    readonly validation?: number;
    readonly test: number;
    readonly skipped: number;
    /** The rows that were left out because their computed label was not known. */
    readonly unlabelled?: number;
  };
}

export interface StoredVersion {
  readonly head: VersionHead;
  readonly retired: boolean;
}

const COLUMNS = {
  service: sql`String`,
  version: sql`UInt32`,
  retired: sql`Bool`,
  written_at: sql`DateTime64(6, 'UTC')`,
  head: sql`String`,
  pipeline: sql`String`,
};

const tableOf = ({ site }: Project): Sql => ownTable(site, 'fitted_versions');

export function versionName({ service, version }: VersionHead): string {
  return `${service}@${version}`;
}

/** The versions of one service or of all, oldest first. */
export async function readVersions(project: Project, service?: string): Promise<StoredVersion[]> {
  const rows = await queryIfExists(
    project,
    sql`SELECT max(head) AS fitted, max(retired) AS is_retired FROM ${tableOf(project)}
WHERE ${service === undefined ? sql`true` : sql`service = ${literal(service)}`}
GROUP BY service, version ORDER BY service, version`,
  );
  return rows.map(({ fitted, is_retired }) => {
    const head: VersionHead = JSON.parse(asText(fitted));
    checkFormatVersion(versionName(head), head.format_version, FITTED_FORMAT);
    return { head, retired: Boolean(is_retired) };
  });
}

/** Reads text from the row that a version's fit wrote. */
export async function readOfFit(project: Project, { service, version }: VersionHead, text: Sql): Promise<string> {
  const [row] = await project.engine.query(
    sql`SELECT ${text} AS found FROM ${tableOf(project)} WHERE service = ${literal(service)} AND version = ${version} AND NOT retired`,
  );
  return asText(row?.found);
}

export async function readStages(project: Project, head: VersionHead): Promise<FittedStages> {
  const { columns, stages }: FittedStages = JSON.parse(await readOfFit(project, head, sql`pipeline`));
  return { columns, stages };
}

/** A value that changes with every fit and retirement. It is cheap to read, so a server can poll it. */
export async function fittedStamp(project: Project): Promise<string> {
  const [row] = await queryIfExists(
    project,
    sql`SELECT count() AS total, max(written_at) AS newest FROM ${tableOf(project)}`,
  );
  return row ? `${asNumber(row.total)} ${row.newest}` : '';
}

/** Stores a new fitted version with its `TrainDistributions`. The caller must hold the project lock. */
export async function saveVersion(
  project: Project,
  head: VersionHead,
  { columns, stages }: FittedStages,
  distributions?: object,
): Promise<void> {
  await createTable(project, tableOf(project), {
    purpose: 'The fitted versions of feature services.',
    columns: Object.entries(COLUMNS).map(([name, type]) => ({ name: identifier(name), type })),
    orderBy: [sql`service`, sql`version`],
    // A row can be many megabytes, and one is read at a time.
    settings: { index_granularity: 1 },
  });
  const pipeline = JSON.stringify({ columns, stages, distributions });
  await project.engine.insert(tableOf(project), Object.keys(COLUMNS), [
    [head.service, head.version, false, head.fitted_at, JSON.stringify(head), pipeline],
  ]);
}

export function saveRetirement(project: Project, { service, version }: VersionHead): Promise<void> {
  const row = [service, version, true, formatInstant(now()), '', ''];
  return project.engine.insert(tableOf(project), Object.keys(COLUMNS), [row]);
}
