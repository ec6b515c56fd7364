import type { TableSpec } from '../compiler/tables/ddl.js';
import type { OnlineStoreName } from '../definitions/config-schema.js';
import type { Model, View } from '../definitions/model.js';
import { withoutRenames } from '../definitions/renames.js';
import { filesDigest, readDefinitionFiles } from '../definitions/repo-files.js';
import { rememberSourceSecrets } from '../definitions/source-secrets.js';
import { isEngineError, NotPermitted } from '../engine/engine.js';
import { SETTLE_LOCK, withLock } from '../engine/locks/lock.js';
import { createOwnTable, ownTable, queryIfExists } from '../engine/own-tables.js';
import type { Store } from '../engine/tables.js';
import type { Project } from '../engine/workspace.js';
import { digest } from '../shared/digest.js';
import { checkFormatVersion, HindcastError, present } from '../shared/errors.js';
import { sql } from '../sql/sql.js';
import { asNumber, asText } from '../values/value.js';
import type { RenamedReads } from './followed-renames.js';
import { type ApplyStep, runSteps } from './steps.js';
import { checkKnownNames, STORE_FORMAT, storeFormatOf } from './store-format.js';

export const REGISTRY = 'registry';

/**
 * Identifies a view's online rows across applies. `id` stays the same for as long as those rows are kept, even if the
 * view is renamed. `basis` counts the applies since then that changed where the view's keys and times come from, or
 * that gave a log a new aggregation. `added` lists each such aggregation with the `basis` that it came with.
 */
export type Lineage = readonly [
  view: string,
  id: string,
  basis: number,
  added?: readonly (readonly [aggregation: string, basis: number])[],
];

export function lineageOf(applied: Applied | undefined, name: string): Lineage | undefined {
  return applied?.lineages.find(([view]) => view === name);
}

/** The definitions as one `apply` left them. */
export interface Applied {
  readonly revision: number;
  /** Counts the times that this revision's row was rewritten, such as to record that its steps are done. */
  readonly edition: number;
  readonly model: Model;
  readonly yamlDigest: string;
  readonly onlineStore: OnlineStoreName;
  /** One for each online view. */
  readonly lineages: readonly Lineage[];
  /** Absent unless a fitted version in use reads something that has been renamed. */
  readonly renamedReads?: RenamedReads;
  /** For each view that has had a stream, an id of its history, under which its positions in topics are kept. */
  readonly streamed?: readonly (readonly [view: string, history: string])[];
  readonly steps: readonly ApplyStep[];
  readonly record: ApplyRecord;
}

/** What `history` shows of an apply. */
export interface ApplyRecord {
  readonly appliedAt: string;
  readonly user: string;
  readonly commit?: string;
  /** Such as `add table user_stats`. */
  readonly changes: readonly string[];
}

const SPEC: TableSpec = {
  purpose: 'The definitions that each apply left.',
  columns: [
    ...[sql`revision`, sql`edition`, sql`format_version`].map((name) => ({ name, type: sql`UInt32` })),
    ...[sql`record`, sql`state`].map((name) => ({ name, type: sql`String` })),
  ],
  orderBy: [sql`revision`, sql`edition`],
  // Every command reads the last row, and rows are large.
  settings: { index_granularity: 4 },
};

export function createRegistry(project: Project): Promise<void> {
  return createOwnTable(project, REGISTRY, SPEC);
}

/** Commits an apply. It is a single insert, so every reader switches from the old definitions to the new at once. */
export function saveApplied({ engine, site }: Project, applied: Applied): Promise<void> {
  const { revision, edition, record, ...state } = applied;
  return engine.insert(
    ownTable(site, REGISTRY),
    SPEC.columns.map(({ name }) => name.text),
    [
      [
        revision,
        edition,
        storeFormatOf(state.model, state.renamedReads),
        JSON.stringify(record),
        JSON.stringify(state),
      ],
    ],
  );
}

/** The newest applied definitions, even if the steps that move their tables into place have not run yet. */
export async function readCommitted(project: Store): Promise<Applied | undefined> {
  const { site } = project;
  const [row] = await queryIfExists(
    project,
    sql`SELECT * FROM ${ownTable(site, REGISTRY)} ORDER BY revision DESC, edition DESC LIMIT 1`,
  );
  if (!row) return undefined;
  const store = `the store of project ${site.project}`;
  checkFormatVersion(store, asNumber(row.format_version), STORE_FORMAT);
  const state: Omit<Applied, 'revision' | 'edition' | 'record'> = JSON.parse(asText(row.state));
  checkKnownNames(store, state.model);
  rememberSourceSecrets(state.model);
  const record: ApplyRecord = JSON.parse(asText(row.record));
  return { ...state, revision: asNumber(row.revision), edition: asNumber(row.edition), record };
}

/** Runs the steps that the last apply has left, and records that they are done. */
function finishSteps(project: Project): Promise<Applied | undefined> {
  return withLock(project, SETTLE_LOCK, 'apply', async () => {
    const applied = await readCommitted(project);
    if (!applied || applied.steps.length === 0) return applied;
    await runSteps(project, applied.steps);
    const finished = { ...applied, edition: applied.edition + 1, steps: [] };
    await saveApplied(project, finished);
    return finished;
  });
}

/**
 * The newest applied definitions, if there are any. If the last apply has committed but still has steps to run, this
 * waits for them or runs them.
 */
export async function readApplied(project: Project): Promise<Applied | undefined> {
  const applied = await readCommitted(project);
  if (!applied || applied.steps.length === 0) return applied;
  try {
    return await finishSteps(project);
  } catch (error) {
    if (isEngineError(error)) {
      const advice = 'Remove the cause, and the next command will finish it.';
      throw new HindcastError(
        `revision ${applied.revision} is applied but for its last steps. ${error.message}\n${advice}`,
        'store',
      );
    }
    if (!(error instanceof NotPermitted)) throw error;
    throw new HindcastError(
      `revision ${applied.revision} is still being applied, and this user may not finish it. Try again shortly, or run "hindcast apply".`,
      'unavailable',
    );
  }
}

async function yamlDiffers(dir: string, applied: Applied): Promise<boolean> {
  try {
    if (filesDigest(readDefinitionFiles(dir)) === applied.yamlDigest) return false;
    const { loadRepo } = await import('../definitions/repo.js');
    return digest(withoutRenames(loadRepo(dir).model)) !== digest(applied.model);
  } catch (error) {
    if (error instanceof HindcastError) return true;
    throw error;
  }
}

/** The applied definitions, which commands use instead of the YAML. Warns if the YAML has changed since. */
export async function requireApplied(project: Project): Promise<Applied> {
  const applied = await readApplied(project);
  if (!applied)
    throw new HindcastError(`nothing has been applied to project ${project.site.project}. Run "hindcast apply".`);
  if (await yamlDiffers(project.dir, applied)) {
    project.reporter.warn(
      'the YAML has changed since the last apply, and the applied definitions are used. Run "hindcast apply".',
    );
  }
  return applied;
}

/**
 * Reads a view's definition again. Call it after taking the view's lock, since an apply may have run during the wait.
 */
export async function currentView(project: Project, name: string): Promise<{ applied: Applied; view: View }> {
  const applied = await readApplied(project);
  const view = applied?.model.views.find((other) => other.name === name);
  if (view) return { applied: present(applied, 'definitions'), view };
  throw new HindcastError(`an apply has just removed or renamed ${name}. Run the command again.`);
}
