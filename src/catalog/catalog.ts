import { writeFile } from 'node:fs/promises';
import { type CheckedTable, checkView } from '../checks/data/check.js';
import { aggregationsAt } from '../compiler/aggregations/aggregation-lookup.js';
import { compileModel } from '../compiler/compile.js';
import { publicModel } from '../definitions/description/describe-model.js';
import { findView, hasChecks, type Model, type Service, type View } from '../definitions/model.js';
import { status, type TableStatus } from '../deploy/status.js';
import { isReportable } from '../engine/reportable.js';
import type { Workspace } from '../engine/workspace.js';
import { writeOutput } from '../files/write-output.js';
import { requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, now, requireInstant } from '../shared/instant.js';
import { withoutSecrets } from '../shared/secrets.js';
import { openHistory } from '../sources/open-history.js';
import { listVersions } from '../training/versions.js';
import { instantLiteral } from '../values/sql-types.js';
import type { Catalog, CatalogService, CatalogTable } from './catalog-data.js';
import { profileDerived } from './derived-profiles.js';
import { type FeatureProfile, profileFeatures } from './profile.js';
import { servedState } from './served-state.js';

export interface CatalogOptions {
  /** The `.html` file to write. Without it, the catalog is only returned. */
  readonly output?: string;
  /** `false` leaves out null percentages and histograms, so that the page shows no feature's values. */
  readonly profiles?: boolean;
}

/**
 * Profiles a table over all its rows. For an event log, profiles each key's aggregations just after the newest event.
 */
async function profileView(workspace: Workspace, view: View, { newestEvent }: TableStatus): Promise<FeatureProfile[]> {
  workspace.reporter.progress(`profiling ${view.name}`);
  const history = await openHistory(workspace, view);
  if (view.kind === 'table') return profileFeatures(workspace.engine, history.from, view.features);
  if (!newestEvent) return [];
  const values = aggregationsAt(view, history, instantLiteral(requireInstant(newestEvent, 'the newest event') + 1n));
  return profileFeatures(workspace.engine, await workspace.stage('aggregations', values), view.features);
}

/** The page may be shared widely, and offending rows name their keys. */
async function checkWithoutRows(workspace: Workspace, view: View): Promise<CheckedTable> {
  const checked = await checkView(workspace, view, now());
  return { ...checked, checks: checked.checks.map((check) => ({ ...check, examples: [] })) };
}

function warnOfMissing({ reporter }: Workspace, name: string, reason: string): void {
  reporter.warn(`${name} is listed without all its figures: ${reason}`);
}

/** A figure that cannot be computed leaves a gap in the page, and a warning. */
function orWarn<T>(workspace: Workspace, name: string, figure: Promise<T>): Promise<T | undefined> {
  return figure.catch((error: unknown): undefined => {
    if (!isReportable(workspace, error) || error.kind === 'unavailable') throw error;
    warnOfMissing(workspace, name, error.message);
  });
}

async function serviceFigures(
  workspace: Workspace,
  model: Model,
  service: Service,
  tables: readonly CatalogTable[],
): Promise<Omit<CatalogService, 'name' | 'sql'>> {
  const attempt = <T>(figure: Promise<T>): Promise<T | undefined> => orWarn(workspace, service.name, figure);
  const profiles = (await attempt(profileDerived(workspace, model, service, tables))) ?? [];
  const others = service.derived.filter(({ name }) => !profiles.some((profile) => profile.name === name));
  return { profiles, servedProfiles: [], ...(await attempt(servedState(workspace, model, service, others))) };
}

export async function catalog(workspace: Workspace, { output, profiles = true }: CatalogOptions): Promise<Catalog> {
  const { site } = workspace;
  if (output !== undefined && !/\.html?$/i.test(output)) {
    throw new HindcastError(`the catalog is a web page, and ${output} is not named like one. End the name in .html.`);
  }
  const { model, revision } = await requireApplied(workspace);
  const definitions = publicModel(model);
  const tables: CatalogTable[] = [];
  for (const state of await status(workspace)) {
    const { table: name, problem, ...figures } = state;
    const view = findView(model, name);
    if (problem) warnOfMissing(workspace, name, problem);
    // Counting rows reads no feature, so the steps below are the first that can fail on a bad value in a source.
    const readable = state.rows !== undefined;
    tables.push({
      name,
      ...figures,
      profiles: (readable && profiles && (await orWarn(workspace, name, profileView(workspace, view, state)))) || [],
      checked:
        readable && hasChecks(view) ? await orWarn(workspace, name, checkWithoutRows(workspace, view)) : undefined,
      sql: compileModel(site, { ...definitions, views: [findView(definitions, name)], services: [] }),
    });
  }
  const services: CatalogService[] = [];
  for (const service of model.services) {
    const figures = profiles ? await serviceFigures(workspace, model, service, tables) : undefined;
    const sql = compileModel(site, definitions, { service: service.name });
    services.push({ name: service.name, profiles: [], servedProfiles: [], ...figures, sql });
  }
  const made = withoutSecrets<Catalog>({
    project: site.project,
    revision,
    madeAt: formatInstant(now()),
    definitions,
    tables,
    services,
    versions: await listVersions(workspace, {}),
  });
  if (output !== undefined) {
    const { catalogPage } = await import('./page.js');
    await writeOutput(workspace, output, (partial) => writeFile(partial, catalogPage(made)));
  }
  return made;
}
