import type { TableSpec } from '../compiler/tables/ddl.js';
import { createOwnTable, ownTable, queryIfExists } from '../engine/own-tables.js';
import type { Project } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import { sql } from '../sql/sql.js';
import { asText } from '../values/value.js';
import { type Applied, readApplied } from './registry.js';

export const MATERIALIZATIONS = 'materializations';

/** A range of ClickHouse block numbers: consecutive inserts into a history table that have been materialized. */
export interface TakenBlocks {
  readonly first: number;
  readonly last: number;
  /** The earliest time, in microseconds, of the rows that were skipped because they are later than the run's end. */
  readonly heldBack?: string;
}

/** How far a view has been materialized. */
export interface Materialization {
  readonly end: Instant;
  readonly ranAt: Instant;
  /** The `OnlineStore.identity` that holds the rows. */
  readonly store: string;
  /** The `basis` of the view's `Lineage` when its online rows were last rebuilt. */
  readonly basis: number;
  /** For a log: whether the run left any online row. If it did, an empty online table has lost its rows. */
  readonly hadRows?: boolean;
  /**
   * Which rows are already online. Undefined if the next run must read the whole history.
   */
  readonly cursor?: {
    /** The UUID of the table that the block numbers belong to, or for the copy of a source, its generation. */
    readonly table: string;
    readonly taken: readonly TakenBlocks[];
    /** For the copy of a source: rows below `nextSequence` are online if their time is at most `end` microseconds. */
    readonly copied?: { readonly nextSequence: string; readonly end: string };
  };
}

const SPEC: TableSpec = {
  purpose: 'How far each online view has been materialized.',
  columns: [
    { name: sql`lineage`, type: sql`String` },
    { name: sql`ran_at`, type: sql`Int64` },
    { name: sql`up_to`, type: sql`Int64` },
    { name: sql`state`, type: sql`String` },
  ],
  orderBy: [sql`lineage`],
  replacingBy: sql`ran_at`,
};

export function createMaterializations(project: Project): Promise<void> {
  return createOwnTable(project, MATERIALIZATIONS, SPEC);
}

/** The state of each view, by name. A view that has never been materialized has no entry. */
export async function readMaterializations(project: Project, known?: Applied): Promise<Map<string, Materialization>> {
  const { lineages = [] } = known ?? (await readApplied(project)) ?? {};
  const rows = await queryIfExists(project, sql`SELECT * FROM ${ownTable(project.site, MATERIALIZATIONS)} FINAL`);
  const states = new Map<string, Materialization>();
  for (const [view, id] of lineages) {
    const row = rows.find(({ lineage }) => lineage === id);
    if (!row) continue;
    const state: Omit<Materialization, 'end' | 'ranAt'> = JSON.parse(asText(row.state));
    states.set(view, { ...state, end: BigInt(String(row.up_to)), ranAt: BigInt(String(row.ran_at)) });
  }
  return states;
}

/** Saves a view's state. The row with the latest `ranAt` wins, so it must be later than that of the previous state. */
export function saveMaterialization(
  { engine, site }: Project,
  lineage: string,
  { end, ranAt, ...state }: Materialization,
): Promise<void> {
  return engine.insert(
    ownTable(site, MATERIALIZATIONS),
    SPEC.columns.map(({ name }) => name.text),
    [[lineage, ranAt, end, JSON.stringify(state)]],
  );
}
