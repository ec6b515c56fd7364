import { DefinitionsError, type Diagnostic } from '../definitions/diagnostic.js';
import type { Repo } from '../definitions/repo.js';
import type { Project } from '../engine/workspace.js';
import { readerOf } from '../sources/source-readers.js';
import { checkExpressions } from './check-expressions.js';

/** The checks that need a database: sources that are read in place, and expressions. Reports every fault at once. */
export async function checkDefinitions(project: Project, repo: Repo): Promise<void> {
  const diagnostics: Diagnostic[] = [];
  for (const view of repo.model.views) {
    const reader = await readerOf(view.source);
    const problems = (await reader.check?.(project, view, view.source)) ?? [];
    diagnostics.push(...problems.map((problem) => repo.locate(problem)));
  }
  try {
    await checkExpressions(project.engine, repo);
  } catch (error) {
    if (!(error instanceof DefinitionsError)) throw error;
    diagnostics.push(...error.diagnostics);
  }
  if (diagnostics.length > 0) throw new DefinitionsError(diagnostics);
}
