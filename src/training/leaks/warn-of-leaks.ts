import type { Service } from '../../definitions/model.js';
import { isEngineError } from '../../engine/engine.js';
import type { Workspace } from '../../engine/workspace.js';
import type { Stage } from '../../pipeline/stage.js';
import { quote, share } from '../../shared/wording.js';
import type { Relation } from '../../sql/relation.js';
import { asNumber, type Row } from '../../values/value.js';
import type { Part } from '../split.js';
import { candidates } from './candidates.js';
import { amountFigures, classFigures, MIN_ROWS } from './figures.js';
import { sampleLabelled } from './label-sample.js';

/** The figures that a feature may reach, from which value they are suspect, and how each is told. The first is preferred. */
const FIGURES: readonly { column: string; suspect: number; text(figure: number): string }[] = [
  { column: 'auc', suspect: 0.99, text: (figure) => `AUC ${figure.toFixed(3)}` },
  { column: 'accuracy', suspect: 0.95, text: (figure) => `balanced accuracy ${share(figure, 1)}` },
  { column: 'explained', suspect: 0.98, text: (figure) => `R² ${figure.toFixed(3)} on ranks` },
];

/** The candidates that are scored in one statement. This bounds its length and its memory. */
const BATCH = 200;

async function findLeaks(
  { engine, reporter }: Workspace,
  service: Service,
  stages: readonly Stage[],
  train: Relation & Part,
): Promise<void> {
  const label = train.columns.find(({ name }) => name === service.label);
  if (!label || train.rows < MIN_ROWS) return;
  const all = candidates(service, stages);
  const warned = new Set<string>();
  for (let start = 0; start < all.length; start += BATCH) {
    const batch = all.slice(start, start + BATCH);
    const sample = await sampleLabelled(engine, train, label, batch);
    const scores: Row[] = [
      ...(sample.hasClasses ? await engine.query(classFigures(sample.from)) : []),
      ...(sample.hasAmounts ? await engine.query(amountFigures(sample.from)) : []),
    ];
    for (const [index, { name, by }] of batch.entries()) {
      const scored: Row = Object.assign({}, ...scores.filter(({ candidate }) => asNumber(candidate) === index));
      const figure = FIGURES.find(({ column, suspect }) => asNumber(scored[column] ?? 0) >= suspect);
      if (!figure || warned.has(name)) continue;
      warned.add(name);
      const subject = by === 'emptiness' ? `whether ${quote(name)} is empty` : `${quote(name)} alone`;
      reporter.warn(
        `${subject} predicts the label ${quote(label.name)} almost perfectly in the train part (${figure.text(asNumber(scored[figure.column]))}). That usually means a leak: check that its values were known at each row's time.`,
      );
    }
  }
}

/**
 * Warns of each feature that alone predicts the label almost perfectly in the train part. If ClickHouse cannot tell, as
 * under a tight memory limit, it says so and the fit goes on.
 */
export async function warnOfLeaks(
  workspace: Workspace,
  service: Service,
  stages: readonly Stage[],
  train: Relation & Part,
): Promise<void> {
  try {
    await findLeaks(workspace, service, stages, train);
  } catch (error) {
    if (!isEngineError(error) || workspace.signal?.aborted) throw error;
    workspace.reporter.warn(`the features could not be tested for leaks. ${error.message}`);
  }
}
