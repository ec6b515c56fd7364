import { type Command, InvalidArgumentError, Option } from 'commander';
import { FILE_FORMATS } from '../../files/output-format.js';
import { plural } from '../../shared/wording.js';
import type { FitOptions } from '../../training/fit.js';
import { addExamples, addReadOptions, inputOf } from '../options.js';
import { print } from '../print.js';
import { addScheduleOptions } from '../schedule-options.js';
import { withStore } from '../with-store.js';

type Flags = Omit<FitOptions, 'entities'> & { entities?: string };

function parseSeed(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Write a whole number, 0 or more.');
  return Number(text);
}

export function fitCommand(program: Command): void {
  const command = program
    .command('fit')
    .description("Split, fit a service's pipeline on the train part, and store the next version")
    .requiredOption('--service <name>', 'the feature service')
    .option('--entities <file>', 'the labelled rows; - is standard input')
    .option('--entities-query <sql>', 'a ClickHouse SELECT that gives the labelled rows');
  addScheduleOptions(command)
    .option(
      '--split <rule>',
      'time:TIME, random:0.8 or group:COLUMN:0.8; a second value, as in time:A,B, adds a validation part (default: every row is a train row)',
    )
    .option(
      '--gap <duration>',
      "leave out the rows this close before a time boundary (default: the label's horizon, else 0)",
    )
    .option('--seed <n>', "decides random and group splits, and a target encoder's folds (default: 0)", parseSeed)
    .option('--as-known', 'hide from each row what was created after its time')
    .option('--known-at <time>', 'hide every row that was created after this time')
    .option('--labels-until <time>', "the time up to which the label's log is complete (default: its newest event)")
    .option('--output-dir <dir>', 'write train.EXT, any validation.EXT, test.EXT and fitted.json here')
    .addOption(new Option('--format <format>', 'of the parts (default: parquet)').choices(FILE_FORMATS))
    .option('--no-escape-formulas', 'in CSV and TSV, leave text that a spreadsheet would run as a formula');
  addExamples(
    addReadOptions(command),
    'fit --service churn_model --entities data/labels.csv --split time:2025-03-01 --output-dir model',
    'fit --service churn_model --entities data/labels.csv --split group:user_id:0.7,0.15 --seed 7',
  ).action((flags: Flags) =>
    withStore(command, async (store, { reporter }) => {
      const entities = flags.entities === undefined ? undefined : inputOf(flags.entities);
      const { name, trainRows, validationRows, testRows, files } = await store.fit({ ...flags, entities });
      const written = files ? `Wrote ${Object.values(files).join(', ')}` : 'For the rows, pass --output-dir';
      const validation = validationRows === undefined ? '' : `${plural(validationRows, 'validation row')} and `;
      reporter.info(
        `Fitted on ${plural(trainRows, 'train row')}, with ${validation}${plural(testRows, 'test row')}. ${written}.`,
      );
      print(name);
    }),
  );
}
