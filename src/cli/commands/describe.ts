import type { Command } from 'commander';
import { findNamed } from '../../definitions/model.js';
import { descriptionText, objectsByKind } from '../description-text.js';
import { addExamples } from '../options.js';
import { print, printJson } from '../print.js';
import { withStore } from '../with-store.js';

export function describeCommand(program: Command): void {
  const command = program
    .command('describe')
    .description('Show one applied definition')
    .argument('<name>', 'an entity, table, event log, feature service or pipeline')
    .option('--json', 'print JSON');
  addExamples(command, 'describe user_stats').action((name: string, { json }: { json?: boolean }) =>
    withStore(command, async (store) => {
      const objects = objectsByKind(await store.definitions());
      findNamed(
        objects.map(({ definition }) => definition),
        name,
        'name',
      );
      // Objects of different kinds may share a name.
      const named = objects.filter(({ definition }) => definition.name === name);
      if (json) return printJson(named.map(({ kind, definition }) => ({ ...definition, kind })));
      print(named.map(descriptionText).join('\n\n'));
    }),
  );
}
