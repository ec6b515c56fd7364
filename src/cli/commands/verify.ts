import type { Command } from 'commander';
import { HindcastError } from '../../shared/errors.js';
import type { Row } from '../../values/value.js';
import { addExamples, addSelectionOptions, parseKey } from '../options.js';
import { print, printJson } from '../print.js';
import { type AnyVerifyOptions, verifyReport } from '../text/verify-report.js';
import { withStore } from '../with-store.js';

type Flags = AnyVerifyOptions & { input?: Row; json?: boolean };

export function verifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description('Compare online with historical values; exit 2 on a difference');
  addSelectionOptions(command)
    .option('--at <time>', 'the time to compare at (default: now)')
    .option('--allow-lag <duration>', 'excuse rows this recent, such as 1h')
    .option('--sample <keys>', 'check this many keys of each table, or logged rows (default: all)', Number)
    .option('--seed <number>', 'picks the sample (default: 0)', Number)
    .option('--input <name=value...>', "a value for one of the service's inputs (default: a stand-in)", parseKey)
    .option('--raw', "leave the service's pipeline out")
    .option('--served', "compare the service's logged rows instead, each at its own time")
    .option('--from <time>', 'with --served, only requests from this time on')
    .option('--to <time>', 'with --served, only requests before this time')
    .option('--request-id <id>', 'with --served, only this request')
    .option('--json', 'print JSON');
  addExamples(
    command,
    'verify --service churn_features',
    "verify --features 'user_stats:*' --sample 1000 --allow-lag 1h",
    'verify --service churn_model --served --from 2025-03-01',
  ).action((flags: Flags) =>
    withStore(command, async (store) => {
      const { data, text, problem } = await verifyReport(store, { ...flags, inputs: flags.input });
      if (flags.json) printJson(data);
      else print(text);
      if (problem !== undefined) throw new HindcastError(problem);
      if (!data.ok) process.exitCode = 2;
    }),
  );
}
