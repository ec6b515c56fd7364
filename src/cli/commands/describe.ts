import type { Command } from 'commander';
import { addExamples } from '../options.js';
import { print, printJson } from '../print.js';
import { describeNamed } from '../text/description-text.js';
import { withStore } from '../with-store.js';

export function describeCommand(program: Command): void {
  const command = program
    .command('describe')
    .description('Show one applied definition')
    .argument('<name>', 'an entity, table, event log, feature service or pipeline')
    .option('--json', 'print JSON');
  addExamples(command, 'describe user_stats').action((name: string, { json }: { json?: boolean }) =>
    withStore(command, async (store) => {
      const { definitions, text } = await describeNamed(store, name);
      if (json) printJson(definitions);
      else print(text);
    }),
  );
}
