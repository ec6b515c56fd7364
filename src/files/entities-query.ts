import { isEngineError } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { HindcastError } from '../shared/errors.js';
import type { ReadOptions } from '../values/read-options.js';
import type { Input } from './input.js';
import { anchoredQuery } from './query-files.js';
import { openQuery } from './query-input.js';

const LABEL = 'the entities query';

/** The rows of a user's `--entities-query`. Its relative paths start from the working folder, as `--entities` does. */
export async function openEntitiesQuery(workspace: Workspace, query: string, options: ReadOptions): Promise<Input> {
  const from = await anchoredQuery(workspace, query, { label: LABEL, folder: '.' });
  const input = await openQuery(workspace, from, LABEL, { ...options, binary: true }).catch((error: unknown) => {
    if (!isEngineError(error)) throw error;
    if (!/\b(select|from)\b/i.test(query)) {
      throw new HindcastError(`${LABEL} is not a SELECT. To read the rows of a file, use --entities.`);
    }
    error.message = `${LABEL}: ${error.message}`;
    throw error;
  });
  workspace.suspects.add(LABEL, () => from);
  return input;
}
