import type { Workspace } from '../engine/workspace.js';
import type { FittedPipeline } from '../pipeline/fitted-pipeline.js';
import type { Relation } from '../sql/relation.js';
import type { Sql } from '../sql/sql.js';
import type { Encoded, EncodeMode } from './encoder.js';

/** Checks rows against a pipeline's rules. Returns a function that encodes any relation made of those same rows. */
export async function encodingOf(
  workspace: Workspace,
  rows: Sql,
  pipeline: FittedPipeline | undefined,
  mode: EncodeMode,
): Promise<(relation: Relation) => Encoded> {
  if (!pipeline) return (relation) => relation;
  const { Encoder } = await import('./encoder.js');
  workspace.reporter.progress('encoding');
  const encoder = Encoder.of(workspace, pipeline);
  const { skipped, causes } = await encoder.check(rows);
  for (const cause of causes) workspace.reporter.warn(`${cause}${mode === 'online' ? ', leaving null outputs' : ''}.`);
  return (relation) => encoder.over(relation, skipped > 0 ? mode : undefined);
}

/** Adds a pipeline's outputs to a relation. Where a stage skips a row, `batch` drops it and `online` nulls them. */
export async function encode(
  workspace: Workspace,
  relation: Relation,
  pipeline: FittedPipeline | undefined,
  mode: EncodeMode,
): Promise<Encoded> {
  return (await encodingOf(workspace, relation.from, pipeline, mode))(relation);
}
