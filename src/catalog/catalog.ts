import { writeFile } from 'node:fs/promises';
import { aggregationsAt } from '../compiler/aggregations/aggregation-lookup.js';
import { compileModel } from '../compiler/compile.js';
import { publicModel } from '../definitions/description/describe-model.js';
import { findView, type View } from '../definitions/model.js';
import { status, type TableStatus } from '../deploy/status.js';
import type { Workspace } from '../engine/workspace.js';
import { writeOutput } from '../files/write-output.js';
import { requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, now, requireInstant } from '../shared/instant.js';
import { withoutSecrets } from '../shared/secrets.js';
import { openHistory } from '../sources/open-history.js';
import { listVersions } from '../training/versions.js';
import { instantLiteral } from '../values/sql-types.js';
import type { Catalog, CatalogTable } from './catalog-data.js';
import { type FeatureProfile, profileFeatures } from './profile.js';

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

export async function catalog(workspace: Workspace, { output, profiles = true }: CatalogOptions): Promise<Catalog> {
  const { site, reporter } = workspace;
  if (output !== undefined && !/\.html?$/i.test(output)) {
    throw new HindcastError(`the catalog is a web page, and ${output} is not named like one. End the name in .html.`);
  }
  const { model, revision } = await requireApplied(workspace);
  const definitions = publicModel(model);
  const tables: CatalogTable[] = [];
  for (const state of await status(workspace)) {
    const { table: name, problem, ...figures } = state;
    const warn = (reason: string): void => reporter.warn(`${name} is listed without all its figures: ${reason}`);
    // Counting rows reads no feature, so profiling is the first step that can fail on a bad value in a source.
    const unprofiled = (error: unknown): FeatureProfile[] => {
      if (!(error instanceof HindcastError) || error.kind === 'unavailable' || workspace.signal?.aborted) throw error;
      warn(error.message);
      return [];
    };
    if (problem) warn(problem);
    const readable = profiles && state.rows !== undefined;
    tables.push({
      name,
      ...figures,
      profiles: readable ? await profileView(workspace, findView(model, name), state).catch(unprofiled) : [],
      sql: compileModel(site, { ...definitions, views: [findView(definitions, name)], services: [] }),
    });
  }
  const made = withoutSecrets<Catalog>({
    project: site.project,
    revision,
    madeAt: formatInstant(now()),
    definitions,
    tables,
    services: model.services.map(({ name }) => ({ name, sql: compileModel(site, definitions, { service: name }) })),
    versions: await listVersions(workspace, {}),
  });
  if (output !== undefined) {
    const { catalogPage } = await import('./page.js');
    await writeOutput(workspace, output, (partial) => writeFile(partial, catalogPage(made)));
  }
  return made;
}
