import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { syncReplicas, type TableSpec } from '../../compiler/tables/ddl.js';
import { systemCodeOf } from '../../shared/errors.js';
import { literal, type Sql, sql } from '../../sql/sql.js';
import { asText } from '../../values/value.js';
import { isEngineError } from '../engine.js';
import { createOwnTable, ownTable } from '../own-tables.js';
import { livenessOf } from '../process-mark.js';
import type { Project } from '../workspace.js';

export const LOCKS = 'locks';

/** A claim that has not been renewed for this long no longer counts. */
export const LAPSE_SECONDS = 30;

/** One process's request for a lock. */
export interface Claim {
  readonly id: string;
  readonly lock: string;
  readonly shared: boolean;
  /** The mark of the process, to pass to `livenessOf`. */
  readonly mark: string;
  /** A description of the process, to show in messages. */
  readonly holder: string;
}

/** Where every process of a project can see the claims of the others. */
export interface ClaimBoard {
  /** Makes or renews a claim. Once this returns, `list` shows it to everyone. */
  post(claim: Claim): Promise<void>;
  /** Never throws, since a claim that could not be withdrawn lapses by itself. */
  withdraw(claim: Claim): Promise<void>;
  /** The claims that have not lapsed. */
  list(): Promise<Claim[]>;
}

const SPEC: TableSpec = {
  purpose: 'Claims on locks: a row when one is made or renewed, and one when it ends.',
  columns: [
    { name: sql`at`, type: sql`DateTime64(6, 'UTC')` },
    { name: sql`claim`, type: sql`String` },
    { name: sql`ended`, type: sql`Bool` },
  ],
  orderBy: [sql`at`],
  ttl: sql`toDateTime(at) + INTERVAL 1 HOUR`,
  // No fsync is needed, since no claim has to survive a power cut.
  settings: { fsync_after_insert: 0, fsync_part_directory: 0 },
};

/** Keeps claims in a table. Their age is measured by the server's clock, so the clients' clocks do not matter. */
function tableBoard(project: Project): ClaimBoard {
  const { engine, site } = project;
  const table = ownTable(site, LOCKS);
  const row = (claim: Claim, ended: Sql): Sql =>
    sql`INSERT INTO ${table} SELECT now64(6), ${literal(JSON.stringify(claim))}, ${ended}`;
  return {
    post: (claim) =>
      engine.execute(row(claim, sql`false`)).catch(async (error: unknown) => {
        if (!isEngineError(error, 'UNKNOWN_TABLE', 'UNKNOWN_DATABASE')) throw error;
        await createOwnTable(project, LOCKS, SPEC);
        await engine.execute(row(claim, sql`false`));
      }),
    withdraw: (claim) => engine.cleanUp(row(claim, sql`true`)),
    async list() {
      if (site.cluster !== undefined) await engine.execute(syncReplicas(site, table));
      const rows = await engine.query(
        sql`SELECT claim FROM ${table} WHERE at > now64(6) - INTERVAL ${LAPSE_SECONDS} SECOND GROUP BY claim HAVING NOT max(ended)`,
      );
      return rows.map(({ claim }) => JSON.parse(asText(claim)));
    },
  };
}

/**
 * Keeps claims in files. All processes of an embedded store are on one machine, and a file is far cheaper than an
 * insert.
 */
function folderBoard({ dir, config, site }: Project): ClaimBoard {
  const folder = join(resolve(dir, config.store?.path || '.hindcast'), LOCKS, site.project);
  const read = (path: string): Claim[] => {
    try {
      const claim: Claim = JSON.parse(readFileSync(path, 'utf8'));
      const lapsed = Date.now() - statSync(path).mtimeMs >= LAPSE_SECONDS * 1000;
      if (!lapsed && livenessOf(claim.mark) !== 'dead') return [claim];
    } catch (error) {
      if (!(error instanceof SyntaxError) && systemCodeOf(error) !== 'ENOENT') throw error;
    }
    rmSync(path, { force: true });
    return [];
  };
  return {
    async post(claim) {
      const path = join(folder, claim.id);
      mkdirSync(folder, { recursive: true });
      try {
        writeFileSync(path, JSON.stringify(claim));
        renameSync(path, `${path}.json`);
      } finally {
        rmSync(path, { force: true });
      }
    },
    withdraw: async ({ id }) => rmSync(join(folder, `${id}.json`), { force: true }),
    list: async () => readdirSync(folder).flatMap((name) => (name.endsWith('.json') ? read(join(folder, name)) : [])),
  };
}

export function claimBoardOf(project: Project): ClaimBoard {
  return project.engine.kind === 'embedded' ? folderBoard(project) : tableBoard(project);
}
