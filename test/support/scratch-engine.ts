import { onTestFinished } from 'vitest';
import { openProject } from '../../src/engine/open-project.js';
import { defaultReporter } from '../../src/shared/reporter.js';
import { makeRepo } from './repo.js';

/** The engine of a repo's store, for running SQL directly. It closes when the test ends. */
export async function openScratchEngine(dir = makeRepo({})) {
  const { engine } = await openProject({
    dir,
    reporter: defaultReporter,
    onClose: (release) => onTestFinished(release),
  });
  return engine;
}
