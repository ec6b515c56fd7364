import type { Command } from 'commander';
import type { CheckOptions } from '../../checks/data/check.js';
import { HindcastError } from '../../shared/errors.js';
import { addExamples, parseList } from '../options.js';
import { print, printJson } from '../print.js';
import { checkText } from '../text/check-text.js';
import { withStore } from '../with-store.js';

export function checkCommand(program: Command): void {
  const command = program
    .command('check')
    .description('Test the data against its checks and freshness; exit 2 if one fails')
    .option('--tables <list>', 'only these tables and logs', parseList)
    .option('--at <time>', 'measure freshness at this time, and leave out later rows')
    .option('--json', 'print JSON');
  addExamples(command, 'check', 'check --tables user_stats --at 2025-03-01').action(
    (flags: CheckOptions & { json?: boolean }) =>
      withStore(command, async (store) => {
        const report = await store.check(flags);
        if (flags.json) printJson(report);
        else print(checkText(report));
        const unread = report.tables.find(({ problem }) => problem !== undefined);
        if (unread) throw new HindcastError(`${unread.table} was not checked: ${unread.problem}`);
        if (!report.ok) process.exitCode = 2;
      }),
  );
}
