import type { Command } from 'commander';
import type { VerifyOptions } from '../../checks/verify/verify.js';
import type { Row } from '../../values/value.js';
import { addExamples, addSelectionOptions, parseKey } from '../options.js';
import { print, printJson } from '../print.js';
import { verificationText } from '../text/verification-text.js';
import { withStore } from '../with-store.js';

export function verifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description('Compare online with historical values; exit 2 on a difference');
  addSelectionOptions(command)
    .option('--at <time>', 'the time to compare at (default: now)')
    .option('--allow-lag <duration>', 'excuse rows this recent, such as 1h')
    .option('--sample <keys>', 'check this many keys of each table (default: all)', Number)
    .option('--seed <number>', 'picks the sample (default: 0)', Number)
    .option('--input <name=value...>', "a value for one of the service's inputs (default: a stand-in)", parseKey)
    .option('--raw', "leave the service's pipeline out")
    .option('--json', 'print JSON');
  addExamples(
    command,
    'verify --service churn_features',
    "verify --features 'user_stats:*' --sample 1000 --allow-lag 1h",
  ).action((flags: VerifyOptions & { input?: Row; json?: boolean }) =>
    withStore(command, async (store) => {
      const verification = await store.verify({ ...flags, inputs: flags.input });
      if (flags.json) printJson(verification);
      else print(verificationText(verification));
      if (!verification.ok) process.exitCode = 2;
    }),
  );
}
