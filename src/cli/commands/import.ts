import type { Command } from 'commander';
import { FeatureStore } from '../../feature-store.js';
import type { ImportFeastOptions } from '../../importing/feast/import-feast.js';
import { addExamples } from '../options.js';
import { print, printJson } from '../print.js';
import { importText } from '../text/import-text.js';

export function importCommand(program: Command): void {
  const parent = program.command('import').description("Make a repo from another feature store's definitions");
  const command = addExamples(parent, 'import feast my_project/feature_repo')
    .command('feast')
    .description("Make a repo from a Feast registry, without running the Feast repo's Python")
    .argument('<path>', 'a Feast repo, its registry.db, or the JSON of "feast registry-dump"')
    .option('--output-dir <dir>', 'the folder to make it in (default: --repo, else feature_repo or hindcast_repo)')
    .option('--project <name>', "which project of the registry (default: the Feast repo's)")
    .option('--feast-repo <dir>', 'the Feast repo that a registry or a dump belongs to (default: one near it)')
    .option('--json', 'print the report as JSON');
  addExamples(
    command,
    'import feast my_project/feature_repo --output-dir features',
    'import feast registry.json',
  ).action(async (path: string, { json, ...flags }: Omit<ImportFeastOptions, 'path'> & { json?: boolean }) => {
    const outputDir = flags.outputDir ?? program.opts<{ repo?: string }>().repo;
    const imported = await FeatureStore.importFeast({ ...flags, path, outputDir });
    if (json) printJson(imported);
    else print(importText(imported));
  });
}
