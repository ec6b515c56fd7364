import type { TableSpec } from '../compiler/tables/ddl.js';
import { createOwnTable, ownTable, queryIfExists } from '../engine/own-tables.js';
import type { Project } from '../engine/workspace.js';
import type { Instant } from '../shared/instant.js';
import { sql } from '../sql/sql.js';
import { asText } from '../values/value.js';
import { type Applied, readApplied } from './registry.js';

export const MATERIALIZATIONS = 'materializations';

/** Consecutive inserts into a table, by ClickHouse's block numbers, whose rows are online. */
export interface TakenBlocks {
  readonly first: number;
  readonly last: number;
  /** The earliest time among rows that were left out for being after the end, in microseconds. */
  readonly heldBack?: string;
}

/** How far a view has been materialized. */
export interface Materialization {
  readonly end: Instant;
  readonly ranAt: Instant;
  /** The `OnlineStore.identity` that holds the rows. */
  readonly store: string;
  /** That of the `Lineage` when the rows were last rebuilt. */
  readonly basis: number;
  /** Absent when the next run must read everything. `table` is the UUID that the block numbers belong to. */
  readonly cursor?: { readonly table: string; readonly taken: readonly TakenBlocks[] };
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

/** By view. One that has never been materialized is absent. */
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

/** `ranAt` must be later than that of the state that this replaces. */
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
