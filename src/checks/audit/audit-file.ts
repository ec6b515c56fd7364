import { functionOf } from '../../aggregations/function-table.js';
import { outputName } from '../../definitions/feature-selection.js';
import { narrowLookups } from '../../definitions/lookup-chain.js';
import { findView, type Output } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import type { Input } from '../../files/input.js';
import { columnsRead, type EntityRows, findRead } from '../../retrieval/entity-rows.js';
import type { Selected } from '../../retrieval/select.js';
import { HindcastError } from '../../shared/errors.js';
import { ROW, storedName } from '../../sql/relation.js';
import { identifier, type Sql, sql } from '../../sql/sql.js';
import { nullableType } from '../../values/sql-types.js';
import { measurePrecision, type Precision } from './fingerprint.js';

/** A feature column of the audited file. */
export interface AuditedColumn extends Precision {
  readonly name: string;
  /** The file's cell, and the value that retrieval gives. */
  readonly given: Sql;
  readonly expected: Sql;
  /** The index of the lookup in the service. It and `output` are absent for a derived feature. */
  readonly lookup?: number;
  readonly output?: Output;
  /** Whether the value is the time since an event. */
  readonly measuresTime?: boolean;
}

export interface AuditedFile {
  readonly entities: EntityRows;
  readonly columns: readonly AuditedColumn[];
  /** The selection, cut down to what the file holds. */
  readonly selected: Selected;
  /** The selection's features that cannot be checked. */
  readonly unchecked: readonly string[];
}

/**
 * Narrows the selection to the features in the file, so that the file needs only those features' keys. If the file has
 * a derived feature and all inputs, the whole selection is kept, since an expression can read any lookup.
 */
function narrow(selected: Selected, input: Input): Selected {
  const { service, fullFeatureNames } = selected;
  const held = (name: string): boolean => input.find(name) !== undefined;
  if (service.derived.some(({ name }) => held(name)) && service.inputs.every(({ name }) => held(name))) return selected;
  const lookups = narrowLookups(service.lookups, (output, lookup) =>
    held(outputName(lookup, output, fullFeatureNames)),
  );
  return { ...selected, service: { ...service, lookups, inputs: [], derived: [] } };
}

function featuresOf({ model, service, fullFeatureNames }: Selected): Omit<AuditedColumn, 'given'>[] {
  const looked = service.lookups.flatMap((lookup, index) => {
    const view = findView(model, lookup.from);
    const functions = new Map(view.kind === 'events' ? view.features.map((one) => [one.name, functionOf(one)]) : []);
    return lookup.outputs.map((output) => ({
      name: outputName(lookup, output, fullFeatureNames),
      type: output.type,
      computed: functions.get(output.feature)?.rounds ?? false,
      measuresTime: functions.get(output.feature)?.measuresTime,
      expected: identifier(storedName(output.name)),
      lookup: index,
      output,
    }));
  });
  const derived = service.derived.map(({ name, type }) => ({ name, type, expected: identifier(storedName(name)) }));
  return [...looked, ...derived.map((feature) => ({ ...feature, computed: true }))];
}

/** Stages a training file's keys, times and feature columns, with their declared types. Its other columns are not read. */
export async function stageAuditedFile(
  workspace: Workspace,
  whole: Selected,
  input: Input,
  asKnown: boolean,
): Promise<AuditedFile> {
  const selected = narrow(whole, input);
  const columns = featuresOf(selected)
    .filter(({ name }) => input.find(name) !== undefined)
    .map((feature, index) => ({ ...feature, given: sql`_hc_given_${index}` }));
  const names = featuresOf(whole).map(({ name }) => name);
  if (columns.length === 0) {
    throw new HindcastError(
      `${input.label} has no feature column to audit. The selection's are: ${names.join(', ')}. For names like table__feature, add --full-feature-names.`,
    );
  }
  const read = columnsRead(selected, asKnown ? 'as-known' : 'timed');
  const loaded = [
    ...read.map((column) => ({
      ...column,
      header: findRead(input, column, whole.service.name),
      stored: storedName(column.name),
    })),
    ...columns.map(({ name, type, given }) => ({ name, type, use: 'input', header: name, stored: given.text })),
  ];
  workspace.reporter.progress(`reading ${input.label}`);
  const table = await workspace.stageEmpty('audited', [
    ...loaded.map(({ stored, type }) => ({ name: identifier(stored), type: nullableType(type) })),
    { name: ROW, type: sql`UInt64` },
  ]);
  await input.load(
    table,
    loaded.map(({ header, type, use }) => ({
      column: header,
      type,
      key: use === 'key',
      rounding: use === 'input' ? 'up' : 'down',
    })),
  );
  return {
    entities: { table, columns: loaded.map(({ name, stored }) => ({ name, stored })) },
    columns: await measurePrecision(workspace.engine, table, columns),
    selected,
    unchecked: names.filter((name) => !columns.some((column) => column.name === name)),
  };
}
