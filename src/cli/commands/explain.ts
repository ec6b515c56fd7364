import type { Command } from 'commander';
import type { ExplainOptions } from '../../checks/explain/explain.js';
import { addExamples, addSelectionOptions, keyOption } from '../options.js';
import { print, printJson } from '../print.js';
import { explanationText } from '../text/explanation-text.js';
import { withStore } from '../with-store.js';

export function explainCommand(program: Command): void {
  const command = program.command('explain').description('Show why each feature of one key has its value');
  addSelectionOptions(command)
    .addOption(keyOption('a key, or an input of the service'))
    .option('--at <time>', 'the time of the entity row (default: now)')
    .option('--as-known', 'hide what was created after that time')
    .option('--known-at <time>', 'hide every row that was created after this time')
    .option('--json', 'print JSON');
  addExamples(command, 'explain --service churn_features --key user_id=3 --at 2025-02-15T09:00:00Z').action(
    (flags: ExplainOptions & { json?: boolean }) =>
      withStore(command, async (store) => {
        const explanation = await store.explain(flags);
        if (flags.json) printJson(explanation);
        else print(explanationText(explanation));
      }),
  );
}
