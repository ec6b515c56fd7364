import type { Project } from '../engine/workspace.js';
import { readMaterializations } from '../registry/materializations.js';
import type { Selected } from '../retrieval/select.js';

/**
 * Warns about event logs that were never materialized. An unknown key has a count of 0, so the response alone would not
 * show that the whole log is missing.
 */
export async function warnOfUnfilledLogs(project: Project, { model, service }: Selected): Promise<void> {
  const logs = model.views.filter(
    ({ kind, name, online }) => kind === 'events' && online && service.lookups.some(({ from }) => from === name),
  );
  if (logs.length === 0) return;
  const materialized = await readMaterializations(project);
  for (const { name } of logs.filter((log) => !materialized.has(log.name))) {
    project.reporter.warn(
      `${name} has never been materialized, so its online counts are 0. Run "hindcast materialize".`,
    );
  }
}
