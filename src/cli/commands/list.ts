import type { Command } from 'commander';
import { objectsByKind } from '../description-text.js';
import { addExamples } from '../options.js';
import { aligned, print, printJson } from '../print.js';
import { withStore } from '../with-store.js';

export function listCommand(program: Command): void {
  const command = program.command('list').description('List the applied definitions').option('--json', 'print JSON');
  addExamples(command, 'list').action(({ json }: { json?: boolean }) =>
    withStore(command, async (store) => {
      const objects = objectsByKind(await store.definitions());
      if (json)
        return printJson(objects.map(({ kind, definition: { name, description } }) => ({ kind, name, description })));
      const rows = objects.map(({ kind, definition }) => [kind, definition.name, definition.description ?? '']);
      print(aligned([['KIND', 'NAME', 'DESCRIPTION'], ...rows]));
    }),
  );
}
