import { withDefault } from '../compiler/lookups/join-part.js';
import type { Output } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { addDerived } from '../retrieval/derived-features.js';
import { columnsRead } from '../retrieval/entity-rows.js';
import { type Features, joinFeatures, stageForLookups } from '../retrieval/historical.js';
import type { Selected } from '../retrieval/select.js';
import { type Relation, storedName, subquery } from '../sql/relation.js';
import { identifier, list, type Sql, sql } from '../sql/sql.js';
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

/** A query of the rows in `from`, with each null of these outputs replaced by its default. */
function withDefaults(from: Sql, outputs: readonly Output[]): Sql {
  const filled = outputs.map((output) => {
    const column = identifier(storedName(output.name));
    return sql`${withDefault(column, output)} AS ${column}`;
  });
  return sql`SELECT * REPLACE (${list(filled)}) FROM ${from}`;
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
  const inputs = [...read, ...given].map(({ name, type }) => ({ name, type }));
  const rest = { ...selected, pipeline: undefined, service: { ...service, lookups, inputs, derived: [] } };
  // A given feature is read as an input, with its declared type, even if a later lookup takes it as a key.
  const asInputs = given.map(({ name, type }) => ({ name, type, use: 'input' as const, role: 'a feature' }));
  const staged = await stageForLookups(workspace, rest, input, asKnown, [...read, ...asInputs]);
  const defaulted = outputs.filter((output) => output.default !== undefined && isGiven(output));
  const keys = defaulted.filter(({ name }) => lookups.some((lookup) => lookup.keys.some((key) => key.name === name)));
  // A key takes its default before the lookup that reads it. That is a copy of the rows, so the others wait.
  const entities =
    keys.length === 0
      ? staged
      : { columns: staged.columns, table: await workspace.stage('entities', withDefaults(staged.table, keys)) };
  const retrieved = await joinFeatures(workspace, rest, entities, asKnown);

  const relation = withoutOutputs(retrieved.relation, pipeline?.outputs ?? []);
  const from = defaulted.length === 0 ? relation.from : subquery(withDefaults(relation.from, defaulted));
  const derived = service.derived.filter((feature) => !isGiven(feature));
  return { ...retrieved, relation: addDerived(workspace, { ...relation, from }, { ...service, inputs, derived }) };
}
