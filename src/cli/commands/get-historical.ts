import type { Command } from 'commander';
import type { HistoricalOptions } from '../../retrieval/historical.js';
import {
  addExamples,
  addOutputOptions,
  addReadOptions,
  addSelectionOptions,
  deliver,
  inputOf,
  type OutputFlags,
  timestampColumnOption,
} from '../options.js';
import { print } from '../print.js';
import { addScheduleOptions } from '../schedule-options.js';
import { withStore } from '../with-store.js';

type Flags = Omit<HistoricalOptions, 'entities'> & OutputFlags & { entities?: string; explain?: boolean };

export function getHistoricalCommand(program: Command): void {
  const command = program.command('get-historical').description('Add point-in-time features to entity rows');
  addSelectionOptions(command)
    .addOption(timestampColumnOption())
    .option('--entities <file>', 'the entity rows; - is standard input')
    .option('--entities-query <sql>', 'a ClickHouse SELECT that gives the entity rows');
  addScheduleOptions(command)
    .option('--as-known', 'hide from each row what was created after its time')
    .option('--known-at <time>', 'hide every row that was created after this time')
    .option('--labels-until <time>', "the time up to which the label's log is complete (default: its newest event)")
    .option('--raw', "leave the service's pipeline out")
    .option('--explain', 'print the plan and its SQL instead of the rows');
  addExamples(
    addOutputOptions(addReadOptions(command)),
    'get-historical --service churn_features --entities data/labels.csv --output train.parquet',
    "get-historical --features 'user_stats:*' --at 2025-03-01",
    'get-historical --service churn_features --from 2025-02-01 --to 2025-03-01 --every 7d --active-within 30d',
  ).action((flags: Flags) =>
    withStore(command, async (store) => {
      const options = { ...flags, entities: flags.entities === undefined ? undefined : inputOf(flags.entities) };
      if (flags.explain) print(await store.explainHistorical(options));
      else await deliver(store.getHistorical(options), flags);
    }),
  );
}
