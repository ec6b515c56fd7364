import type { Command } from 'commander';
import type { CatalogOptions } from '../../catalog/catalog.js';
import { addExamples } from '../options.js';
import { printJson } from '../print.js';
import { withStore } from '../with-store.js';

export function catalogCommand(program: Command): void {
  const command = program
    .command('catalog')
    .description('Write one self-contained HTML page about the repo')
    .option('--output <file>', 'the page to write (default: catalog.html, or none with --json)')
    .option('--no-profiles', "leave out null shares and histograms, so that no feature's value is shown")
    .option('--json', "print the page's contents as JSON");
  addExamples(command, 'catalog --output catalog.html').action((flags: CatalogOptions & { json?: boolean }) =>
    withStore(command, async (store, { reporter }) => {
      const output = flags.output ?? (flags.json ? undefined : 'catalog.html');
      const catalog = await store.catalog({ ...flags, output });
      if (flags.json) printJson(catalog);
      if (output !== undefined) reporter.info(`wrote ${output}`);
    }),
  );
}
