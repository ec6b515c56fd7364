import type { Command } from 'commander';
import { FeatureStore } from '../../feature-store.js';
import type { InferOptions } from '../../inference/infer.js';
import { addExamples, addReadOptions, parseList } from '../options.js';
import { print } from '../print.js';
import { reporterOf } from '../with-store.js';

export function inferCommand(program: Command): void {
  const command = program
    .command('infer')
    .description('Print definitions for a file, a folder or a table')
    .argument('[source]', 'a path, a glob or an s3:// URL')
    .option('--connection <name>', 'the connection to read through')
    .option('--table <name>', 'in place of a path, a table in the database of the connection')
    .option('--key <list>', 'the key columns', parseList)
    .option('--global', 'the rows have no key')
    .option('--timestamp <column>', 'the time column')
    .option('--static', 'the rows have no time')
    .option('--events', 'make an event log, not a table')
    .option('--name <name>', 'the name of the table or log (default: that of the source)');
  addExamples(
    addReadOptions(command),
    'infer data/user_stats.parquet > feature_repo/user_stats.yaml',
    'infer sales.csv --events --key CustomerID --timestamp InvoiceDate',
    'infer --connection crm --table public.customers',
  ).action(async (source: string | undefined, flags: InferOptions) => {
    const { repo, memoryLimit } = command.optsWithGlobals<{ repo?: string; memoryLimit?: number }>();
    const reporter = reporterOf(command);
    const { yaml, notes } = await FeatureStore.infer({ ...flags, source, repo }, { reporter, memoryLimit });
    print(yaml.trimEnd());
    // On a terminal, the comments at the top of the YAML have just said the same.
    if (!process.stdout.isTTY) for (const note of notes) reporter.info(note);
  });
}
