import { type Command, Option } from 'commander';
import { addExamples } from '../options.js';
import { aligned, print, printJson } from '../print.js';
import { withStore } from '../with-store.js';

interface Flags {
  readonly service?: string;
  readonly json?: boolean;
  readonly export?: string;
}

export function versionsCommand(program: Command): void {
  const command = program
    .command('versions')
    .description('List the fitted versions')
    .option('--service <name>', 'only those of this feature service')
    .option('--json', 'print JSON')
    .addOption(new Option('--export <version>', 'print the fitted.json of NAME@N').conflicts(['service', 'json']));
  addExamples(command, 'versions', 'versions --export churn_model@1 > fitted.json').action((flags: Flags) =>
    withStore(command, async (store, { reporter }) => {
      if (flags.export !== undefined) return print((await store.exportVersion({ version: flags.export })).trimEnd());
      const versions = await store.versions(flags);
      if (flags.json) return printJson(versions);
      if (versions.length === 0) return reporter.info('Nothing has been fitted. Run "hindcast fit".');
      const validated = versions.some(({ validationRows }) => validationRows !== undefined);
      const ifValidated = (cell: string): string[] => (validated ? [cell] : []);
      const headings = [
        'VERSION',
        'STATUS',
        'FITTED',
        'TRAIN ROWS',
        ...ifValidated('VALIDATION ROWS'),
        'TEST ROWS',
        'SPLIT',
      ];
      const rows = versions.map(({ name, status, fittedAt, trainRows, validationRows, testRows, split }) => [
        name,
        status,
        `${fittedAt.slice(0, 19)}Z`,
        String(trainRows),
        ...ifValidated(String(validationRows ?? 'none')),
        String(testRows),
        split ?? 'none',
      ]);
      print(aligned([headings, ...rows]));
    }),
  );
}
