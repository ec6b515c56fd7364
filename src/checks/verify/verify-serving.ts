import { findView } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { openQuery } from '../../files/query-input.js';
import { FittedPipeline } from '../../pipeline/fitted-pipeline.js';
import { SOURCE_COLUMNS } from '../../pipeline/sql-program.js';
import { Encoder } from '../../retrieval/encoder.js';
import { columnsRead, featureColumns } from '../../retrieval/entity-rows.js';
import { retrieveFeatures } from '../../retrieval/historical.js';
import type { Selected } from '../../retrieval/select.js';
import { selectedFeatures } from '../../serving/request.js';
import { HindcastError } from '../../shared/errors.js';
import { inInputOrder, type Relation } from '../../sql/relation.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { fromText } from '../../values/for-caller.js';
import { instantLiteral } from '../../values/sql-types.js';
import type { Row } from '../../values/value.js';
import { constantColumns } from '../given-row.js';
import { sameValue } from './same-value.js';
import { type Check, comparedAt } from './verify-keys.js';
import { type Difference, EXAMPLES } from './verify-lookup.js';
import { type CheckedKeys, serviceRows } from './verify-rows.js';

/** The result of comparing the derived features and pipeline outputs of serving with those of training. */
export interface VerifiedOutputs {
  /** The derived features and pipeline outputs. */
  readonly names: readonly string[];
  /** The value that each of the service's inputs had. */
  readonly inputs: Row;
  readonly rows: number;
  readonly equal: number;
  readonly different: number;
  /** Rows that were not compared, because their looked-up features already differ. */
  readonly skipped: number;
  /** Rows that both sides reject, because of a stage's `handle_invalid: error`. */
  readonly refused: number;
  readonly examples: readonly Difference[];
}

const REQUEST_ROWS = 1000;
/** The column that marks a row which training would reject. The space keeps it from clashing with a declared name. */
const REFUSED = 'is refused';

/** Returns null outputs for a rejected row, where serving would fail the whole request. */
class ForgivingPipeline extends FittedPipeline {
  override transform(row: Row): Row {
    try {
      return super.transform(row);
    } catch (error) {
      if (!(error instanceof HindcastError)) throw error;
      return { ...row, ...Object.fromEntries(this.outputs.map((name) => [name, null])) };
    }
  }
}

/** Runs the pipeline in SQL, as training does, but marks an invalid row with `REFUSED` instead of throwing. */
export async function encodeAll(
  workspace: Workspace,
  relation: Relation,
  pipeline: FittedPipeline | undefined,
): Promise<Relation> {
  if (!pipeline) return relation;
  const encoder = Encoder.of(workspace, pipeline);
  await encoder.prepare();
  const { program } = encoder;
  const errors = program.guards.flatMap(({ rule }, index) => (rule.action === 'error' ? [sql`${index + 1}`] : []));
  if (errors.length === 0) return encoder.over(relation, 'online');
  const from = program.select(relation.from, [
    SOURCE_COLUMNS,
    sql`${program.verdict()} IN (${list(errors)}) AS _hc_refused`,
  ]);
  const marked = await workspace.stage('marked', sql`SELECT * FROM ${from}`);
  return encoder.over(
    { from: marked, columns: [...relation.columns, { name: REFUSED, stored: '_hc_refused' }] },
    'online',
  );
}

/** What training gives for the checked keys, with each lookup at the time that it was compared at. */
async function trainingRows(
  workspace: Workspace,
  selected: Selected,
  checked: readonly CheckedKeys[],
  inputs: Row,
  check: Check,
): Promise<Sql> {
  const { model, service } = selected;
  const lookups = service.lookups.map((lookup, index) => ({ ...lookup, time: `time of lookup ${index}` }));
  const times = lookups.map(
    ({ from, time }) => sql`${instantLiteral(comparedAt(check, findView(model, from)))} AS ${identifier(time)}`,
  );
  const rows = await serviceRows(workspace, checked, [
    ...times,
    ...constantColumns(service.inputs, inputs),
    sql`1 AS _hc_one`,
  ]);
  const input = await openQuery(workspace, rows, 'the keys', {});
  const { relation } = await retrieveFeatures(workspace, { ...selected, service: { ...service, lookups } }, input);
  return inInputOrder(await encodeAll(workspace, relation, selected.pipeline));
}

/**
 * Runs the serving code on each row, and compares its answers with training's. `settled` means that the online and
 * offline stores agree on every key, so a feature that differs here is a fault in serving.
 */
export async function verifyServing(
  workspace: Workspace,
  selected: Selected,
  checked: readonly CheckedKeys[],
  { inputs, settled, ...check }: Check & { readonly inputs: Row; readonly settled: boolean },
): Promise<VerifiedOutputs> {
  const { service, pipeline } = selected;
  const serve = await selectedFeatures(workspace, {
    ...selected,
    service: { ...service, onlineLookback: 'enforce', exclude: [] },
    pipeline: pipeline && new ForgivingPipeline(pipeline),
  });
  const read = columnsRead(selected, 'none');
  const pick = (row: Row, columns: typeof read): Row =>
    Object.fromEntries(columns.map(({ name }) => [name, row[name] ?? null]));
  const features = featureColumns(selected).map(({ name }) => name);
  const outputs = pipeline?.outputs ?? [];
  const names = [...service.derived.map(({ name }) => name), ...outputs];
  const counts = { rows: 0, equal: 0, different: 0, skipped: 0, refused: 0 };
  const examples: Difference[] = [];

  for await (const batch of workspace.engine.stream(await trainingRows(workspace, selected, checked, inputs, check))) {
    for (let first = 0; first < batch.length; first += REQUEST_ROWS) {
      const trained = batch.slice(first, first + REQUEST_ROWS);
      const { columns } = await serve(
        trained.map((row) => Object.fromEntries(read.map(({ name, type }) => [name, fromText(row[name], type)]))),
        check.at,
      );
      const served = new Map(columns.map(({ name, values }) => [name, values]));
      for (const [index, row] of trained.entries()) {
        const differing = [...features, ...names]
          .map((name) => ({
            name,
            online: served.get(name)?.[index] ?? null,
            historical: row[REFUSED] && outputs.includes(name) ? null : (row[name] ?? null),
          }))
          .filter(({ online, historical }) => !sameValue(online, historical));
        counts.rows++;
        if (differing.length === 0) counts[row[REFUSED] ? 'refused' : 'equal']++;
        else if (!settled && differing.some(({ name }) => features.includes(name))) counts.skipped++;
        else if (++counts.different <= EXAMPLES) {
          examples.push({
            verdict: 'different',
            key: pick(
              row,
              read.filter(({ use }) => use === 'key'),
            ),
            features: differing,
          });
        }
      }
    }
  }
  return { names, inputs, ...counts, examples };
}
