import { type Command, Option } from 'commander';
import type { PlanOptions } from '../../deploy/plan.js';
import { addExamples } from '../options.js';
import { print, printJson } from '../print.js';
import { planAsMarkdown, planAsText } from '../text/plan-text.js';
import { withStore } from '../with-store.js';

interface PlanFlags extends PlanOptions {
  readonly exitCode?: boolean;
  readonly json?: boolean;
  readonly markdown?: boolean;
}

export function planCommand(program: Command): void {
  const command = program
    .command('plan')
    .description('Show what apply would do')
    .option('--base <ref>', 'compare with the YAML of a git revision; opens no store and needs no secret')
    .option('--exit-code', 'exit with 2 when there are changes')
    .option('--json', 'print JSON')
    .addOption(new Option('--markdown', 'print Markdown, for a pull request').conflicts('json'));
  addExamples(command, 'plan', 'plan --base origin/main --markdown > plan.md').action((flags: PlanFlags) =>
    withStore(command, async (store) => {
      const plan = await store.plan({ base: flags.base });
      if (flags.json) printJson(plan);
      else print(flags.markdown ? planAsMarkdown(plan) : planAsText(plan));
      if (flags.exitCode && plan.changes.length > 0) process.exitCode = 2;
    }),
  );
}
