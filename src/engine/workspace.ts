import { join } from 'node:path';
import type { Site } from '../compiler/site.js';
import { type ColumnSpec, createScratchTable, type TableSpec } from '../compiler/tables/ddl.js';
import type { Config } from '../definitions/config-schema.js';
import type { Reporter } from '../shared/reporter.js';
import { subquery } from '../sql/relation.js';
import { type Sql, sql } from '../sql/sql.js';
import type { Engine, OperationEngine, Settings } from './engine.js';
import { repeatIfHostLost } from './sharing/host-lost.js';
import { makeScratchFolder, removeFolder } from './staging/scratch-folder.js';
import { discard, HEARTBEAT_MS } from './staging/staging.js';
import { freshStagingName } from './staging/staging-name.js';
import { Suspects } from './suspects.js';
import { createTable } from './tables.js';

/** A repo with its store open. */
export interface Project {
  readonly dir: string;
  readonly config: Config;
  readonly site: Site;
  readonly engine: Engine;
  readonly reporter: Reporter;
  /** The most bytes of memory that one operation should use. */
  readonly memoryLimit?: number;
  /** Aborts when the caller gives up. The engine is cancelled then too. */
  readonly signal?: AbortSignal;
  /**
   * Registers a cleanup to run when the store is closed, for a resource that outlives one operation, such as a
   * connection.
   */
  readonly onClose: (release: () => Promise<void>) => void;
}

/** The context of one operation. The staging tables and scratch files that it makes are removed when it ends. */
export class Workspace implements Project {
  readonly dir: string;
  readonly config: Config;
  readonly site: Site;
  readonly engine: Engine;
  readonly reporter: Reporter;
  readonly memoryLimit?: number;
  readonly signal?: AbortSignal;
  readonly onClose: Project['onClose'];
  /** Set to false before a step that must not happen twice, such as reading a stream. See `runOperation`. */
  repeatable = true;
  readonly suspects: Suspects;
  readonly #operation: OperationEngine | undefined;
  readonly #tables: Sql[] = [];
  #folder: string | undefined;
  #files = 0;
  #heartbeat: NodeJS.Timeout | undefined;
  #lastBeat: Sql | undefined;

  constructor(project: Project) {
    this.dir = project.dir;
    this.config = project.config;
    this.site = project.site;
    this.#operation = project.engine.forOperation?.();
    this.engine = this.#operation?.engine ?? project.engine;
    this.suspects = new Suspects(this.engine);
    this.reporter = project.reporter;
    this.memoryLimit = project.memoryLimit;
    this.signal = project.signal;
    this.onClose = project.onClose;
  }

  /** A fresh name for a staging table, which the caller creates. */
  stagingName(purpose: string): Sql {
    const table = freshStagingName(this.site, purpose);
    if (this.engine.kind === 'server') this.#heartbeat ??= setInterval(() => void this.#beat(), HEARTBEAT_MS).unref();
    this.#tables.push(table);
    return table;
  }

  /** Runs a query into a new staging table on disk. */
  async stage(purpose: string, select: Sql, orderBy: Sql = sql`tuple()`, settings?: Settings): Promise<Sql> {
    const table = this.stagingName(purpose);
    const [create, rows] = [createScratchTable(table, orderBy), sql`SELECT * FROM ${subquery(select)}`];
    // A replicated database, as on Cloud, may refuse to fill a table as it creates it.
    const steps =
      this.engine.kind === 'embedded'
        ? [sql`${create}\nAS ${rows}`]
        : [sql`${create}\nEMPTY AS ${rows}`, sql`INSERT INTO ${table}\n${rows}`];
    for (const step of steps) await this.engine.execute(step, settings);
    return table;
  }

  /** An empty staging table, to fill and read within this operation. */
  async stageEmpty(purpose: string, columns: readonly ColumnSpec[], orderBy: Sql = sql`tuple()`): Promise<Sql> {
    const table = this.stagingName(purpose);
    await this.engine.execute(createScratchTable(table, orderBy, columns));
    return table;
  }

  /**
   * An empty staging table with the structure of a permanent one, so that it can replace that table or attach a
   * partition to it.
   */
  async stageTable(purpose: string, spec: TableSpec): Promise<Sql> {
    const table = this.stagingName(purpose);
    await createTable(this, table, spec);
    return table;
  }

  /** A fresh path on this machine for a scratch file. */
  scratchPath(extension = ''): string {
    this.#folder ??= makeScratchFolder();
    return join(this.#folder, `${this.#files++}${extension}`);
  }

  async dispose(): Promise<void> {
    this.reporter.progress();
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
    if (this.#folder) removeFolder(this.#folder);
    this.#folder = undefined;
    for (const table of this.#tables.splice(0)) await discard(this, table);
    await this.#operation?.end();
  }

  /**
   * Creates a new staging table as a heartbeat, so that other machines do not drop this process's older ones as
   * abandoned.
   */
  async #beat(): Promise<void> {
    const previous = this.#lastBeat;
    this.#lastBeat = await this.stage('alive', sql`SELECT 1 AS alive`).catch(() => previous);
    if (previous && previous !== this.#lastBeat) await discard(this, previous);
  }
}

export async function withWorkspace<T>(project: Project, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  const workspace = new Workspace(project);
  try {
    return await work(workspace);
  } catch (error) {
    throw await workspace.suspects.blame(error);
  } finally {
    await workspace.dispose();
  }
}

/**
 * Like `withWorkspace`, for a whole command. If the process that held the embedded store goes away under it, the work
 * starts again, unless it has said that it is no longer `repeatable`.
 */
export function runOperation<T>(project: Project, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  let latest: Workspace | undefined;
  const attempt = (workspace: Workspace): Promise<T> => {
    latest = workspace;
    return work(workspace);
  };
  return repeatIfHostLost(
    () => withWorkspace(project, attempt),
    () => latest?.repeatable === true,
  );
}
