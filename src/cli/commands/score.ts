import type { Command } from 'commander';
import type { ScoreOptions } from '../../training/score.js';
import { addExamples, addOutputOptions, addReadOptions, deliver, inputOf, type OutputFlags } from '../options.js';
import { addScheduleOptions } from '../schedule-options.js';
import { withStore } from '../with-store.js';

type Flags = Omit<ScoreOptions, 'entities'> & OutputFlags & { entities?: string };

export function scoreCommand(program: Command): void {
  const command = program
    .command('score')
    .description("Batch inference with a fitted version's lookups and stages")
    .requiredOption('--service <name>', 'NAME@VERSION, or NAME for the newest')
    .option('--entities <file>', 'the rows to score; - is standard input. A feature that they hold is not looked up')
    .option('--entities-query <sql>', 'a ClickHouse SELECT that gives the rows to score');
  addScheduleOptions(command)
    .option('--as-known', 'hide from each row what was created after its time (default: as in the fit)')
    .option('--known-at <time>', 'hide every row that was created after this time')
    .option('--onnx <file>', 'a model, whose output becomes the column "prediction"')
    .option(
      '--onnx-input <column>',
      "what to feed a model's one input (default: the column of its name, else the last stage output)",
    )
    .option('--onnx-output <name>', "the model's output to keep (default: its first)");
  addExamples(
    addOutputOptions(addReadOptions(command)),
    'score --service churn_model@1 --entities data/labels.csv',
    'score --service churn_model@1 --entities data/labels.csv --onnx churn.onnx --output scores.parquet',
  ).action((flags: Flags) =>
    withStore(command, (store) =>
      deliver(
        store.score({ ...flags, entities: flags.entities === undefined ? undefined : inputOf(flags.entities) }),
        flags,
      ),
    ),
  );
}
