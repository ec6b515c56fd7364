import { ownTable } from '../engine/own-tables.js';
import type { Project } from '../engine/workspace.js';
import { sql } from '../sql/sql.js';
import { asNumber, asText } from '../values/value.js';
import { type ApplyRecord, REGISTRY, readCommitted } from './registry.js';

export interface AppliedRevision extends ApplyRecord {
  readonly revision: number;
}

/** Every apply that changed something, newest first. */
export async function history(project: Project): Promise<AppliedRevision[]> {
  if (!(await readCommitted(project))) return [];
  const rows = await project.engine.query(
    sql`SELECT revision, record FROM ${ownTable(project.site, REGISTRY)} ORDER BY revision DESC LIMIT 1 BY revision`,
  );
  return rows.map((row) => {
    const record: ApplyRecord = JSON.parse(asText(row.record));
    return { revision: asNumber(row.revision), ...record };
  });
}
