import type { Command } from 'commander';
import type { ApplyOptions } from '../../deploy/apply.js';
import type { Change } from '../../deploy/plan.js';
import { addExamples } from '../options.js';
import { changeLines } from '../text/plan-text.js';
import { withStore } from '../with-store.js';

function outdatesOnline({ action, fields }: Change): boolean {
  const computed = /^(source\.|(features|aggregations)\.[^.]+(\.(column|window|offset|where))?$)/;
  return action === 'change' && fields.some(({ field, after }) => after !== undefined && computed.test(field));
}

export function applyCommand(program: Command): void {
  const command = program
    .command('apply')
    .description('Make the store match the YAML')
    .option('--allow-data-loss', 'go ahead even if written rows or values are lost');
  addExamples(command, 'apply').action((options: ApplyOptions) =>
    withStore(command, async (store, { reporter }) => {
      const { revision, changes } = await store.apply(options);
      for (const line of changeLines(changes, false)) reporter.info(line);
      reporter.info(changes.length > 0 ? `Applied revision ${revision}.` : `No changes since revision ${revision}.`);
      if (changes.some(outdatesOnline))
        reporter.info('Run "hindcast materialize" to bring the changed features online.');
    }),
  );
}
