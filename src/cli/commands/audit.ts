import type { Command } from 'commander';
import type { AuditOptions } from '../../checks/audit/audit.js';
import { addExamples, addReadOptions, addSelectionOptions, inputOf, timestampColumnOption } from '../options.js';
import { print, printJson } from '../print.js';
import { auditText } from '../text/audit-text.js';
import { withStore } from '../with-store.js';

type Flags = Omit<AuditOptions, 'entities'> & { entities: string; json?: boolean };

export function auditCommand(program: Command): void {
  const command = program
    .command('audit')
    .description('Check a training file made elsewhere for leaks; exit 2 on a wrong cell');
  addSelectionOptions(command)
    .addOption(timestampColumnOption())
    .requiredOption('--entities <file>', 'the training rows: keys, times and feature columns; - is standard input')
    .option('--as-known', "also count as leaked what was created after a row's time")
    .option('--known-at <time>', 'hide every row that was created after this time')
    .option('--json', 'print JSON');
  addExamples(addReadOptions(command), 'audit --service churn_features --entities train.csv').action((flags: Flags) =>
    withStore(command, async (store) => {
      const audit = await store.audit({ ...flags, entities: inputOf(flags.entities) });
      if (flags.json) printJson(audit);
      else print(auditText(audit));
      if (!audit.ok) process.exitCode = 2;
    }),
  );
}
