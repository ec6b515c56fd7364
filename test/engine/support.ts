import { onTestFinished } from 'vitest';
import { openProject } from '../../src/engine/open-project.js';
import { createDatabase, dropDatabase } from '../../src/engine/tables.js';
import { Workspace } from '../../src/engine/workspace.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { identifier, literal, sql } from '../../src/sql/sql.js';
import { makeRepo } from '../support/repo.js';
import { freshProject } from '../support/server.js';
import type { ServerStore } from '../support/test-store.js';

/** A new project with its database created, embedded unless `store` is given. It is removed when the test ends. */
export async function openWorkspace(store?: ServerStore, options: { signal?: AbortSignal; memoryLimit?: number } = {}) {
  const { project, config } = freshProject(store);
  const dir = makeRepo({ 'feature_store.yaml': config });
  const open = (more = {}) =>
    openProject({ dir, reporter: defaultReporter, onClose: (release) => onTestFinished(release), ...more });
  const keeper = await open();
  await createDatabase(keeper);
  onTestFinished(() => dropDatabase(keeper));
  const workspace = new Workspace(await open(options));
  onTestFinished(() => workspace.dispose());
  const database = `hindcast_${project}`;
  const tables = async () => {
    const select = sql`SELECT name FROM system.tables WHERE database = ${literal(database)} ORDER BY name`;
    return (await keeper.engine.query(select)).map(({ name }) => name as string);
  };
  return {
    dir,
    workspace,
    engine: workspace.engine,
    /** Still works when `engine` has been cancelled. */
    other: keeper.engine,
    table: (name: string) => identifier(database, name),
    tables,
  };
}

/** A query that runs for ten minutes on almost no CPU, unless it is stopped. */
export const ENDLESS = sql`SELECT sum(sleepEachRow(0.05)) FROM numbers(12000) SETTINGS max_block_size = 1`;

export const RUNNING = sql`SELECT toInt32(count()) AS n FROM system.processes WHERE query LIKE '%sleep' || 'EachRow%'`;
