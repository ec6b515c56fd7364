import { withDefault } from '../compiler/lookups/join-part.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { addDerived } from '../retrieval/derived-features.js';
import { columnsRead } from '../retrieval/entity-rows.js';
import { type Features, retrieveFeatures } from '../retrieval/historical.js';
import type { Selected } from '../retrieval/select.js';
import { type Relation, storedName, subquery } from '../sql/relation.js';
import { identifier, list, sql } from '../sql/sql.js';
import type { Typed } from '../values/value-type.js';
import { requireColumn } from './require-column.js';

/** Drops the stage outputs that a file from an earlier run holds, since they are about to be computed again. */
function withoutOutputs(relation: Relation, outputs: readonly string[]): Relation {
  const stale = relation.columns.filter(({ name }) => outputs.includes(name));
  if (stale.length === 0) return relation;
  return {
    from: subquery(sql`SELECT * EXCEPT (${list(stale.map(({ stored }) => identifier(stored)))}) FROM ${relation.from}`),
    columns: relation.columns.filter((column) => !stale.includes(column)),
  };
}

/** Like `retrieveFeatures`, but a feature that the input already has is read from the input instead of looked up. */
export async function retrieveMissing(
  workspace: Workspace,
  selected: Selected,
  input: Input,
  asKnown: boolean,
): Promise<Features> {
  const { service, pipeline } = selected;
  const read = columnsRead(selected, asKnown ? 'as-known' : 'timed');
  for (const { name, role } of read) requireColumn(input, name, role);
  const outputs = service.lookups.flatMap((lookup) => lookup.outputs);
  const features = [...outputs, ...service.derived];
  const declared = [...[...read, ...features].map(({ name }) => name), ...(pipeline?.outputs ?? []), service.label];
  const isGiven = ({ name }: Typed): boolean => {
    const header = input.find(name);
    return header === name || (header !== undefined && !declared.includes(header));
  };
  const given = features.filter(isGiven);
  if (given.length > 0)
    workspace.reporter.info(`Taken from ${input.label}: ${given.map(({ name }) => name).join(', ')}`);

  const lookups = service.lookups
    .map((lookup) => ({ ...lookup, outputs: lookup.outputs.filter((output) => !isGiven(output)) }))
    .filter((lookup) => lookup.outputs.length > 0);
  // Declare the given features as inputs so that they get their declared types. The same goes for the keys of lookups
  // that were dropped.
  const inputs = [...read, ...given].map(({ name, type }) => ({ name, type }));
  const rest = { ...selected, pipeline: undefined, service: { ...service, lookups, inputs, derived: [] } };
  const retrieved = await retrieveFeatures(workspace, rest, input, asKnown);

  const relation = withoutOutputs(retrieved.relation, pipeline?.outputs ?? []);
  const filled = outputs
    .filter((output) => output.default !== undefined && isGiven(output))
    .map((output) => {
      const column = identifier(storedName(output.name));
      return sql`${withDefault(column, output)} AS ${column}`;
    });
  const from =
    filled.length === 0 ? relation.from : subquery(sql`SELECT * REPLACE (${list(filled)}) FROM ${relation.from}`);
  const derived = service.derived.filter((feature) => !isGiven(feature));
  return { ...retrieved, relation: addDerived(workspace, { ...relation, from }, { ...service, inputs, derived }) };
}
