import { type Command, Option } from 'commander';
import type { ServedOptions } from '../../serving/log/read-log.js';
import { addExamples, addOutputOptions, deliver, type OutputFlags } from '../options.js';
import { withStore } from '../with-store.js';

export function servedCommand(program: Command): void {
  const command = program
    .command('served')
    .description("Print the rows that a service's log has kept")
    .requiredOption('--service <name>', 'a feature service, or NAME@VERSION for a fitted one')
    .option('--from <time>', 'only requests from this time on')
    .option('--to <time>', 'only requests before this time')
    .option('--request-id <id>', 'only the rows of this request')
    .addOption(new Option('--json', 'print JSON Lines').conflicts('format'));
  addExamples(
    addOutputOptions(command),
    'served --service churn_model --from 2025-03-01 --to 2025-03-08 --output served.parquet',
  ).action((flags: ServedOptions & OutputFlags & { json?: boolean }) =>
    withStore(command, (store) => deliver(store.served(flags), flags.json ? { ...flags, format: 'jsonl' } : flags)),
  );
}
