import type { Command } from 'commander';
import { addExamples } from '../options.js';
import { aligned, print, printJson } from '../print.js';
import { listedObjects } from '../text/description-text.js';
import { withStore } from '../with-store.js';

export function listCommand(program: Command): void {
  const command = program.command('list').description('List the applied definitions').option('--json', 'print JSON');
  addExamples(command, 'list').action(({ json }: { json?: boolean }) =>
    withStore(command, async (store) => {
      const objects = listedObjects(await store.definitions());
      if (json) return printJson(objects);
      const rows = objects.map(({ kind, name, description }) => [kind, name, description ?? '']);
      print(aligned([['KIND', 'NAME', 'DESCRIPTION'], ...rows]));
    }),
  );
}
