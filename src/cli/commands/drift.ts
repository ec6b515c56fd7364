import type { Command } from 'commander';
import type { DriftOptions } from '../../checks/drift/drift.js';
import { addExamples, addReadOptions, inputOf } from '../options.js';
import { print, printJson } from '../print.js';
import { driftText } from '../text/drift-text.js';
import { withStore } from '../with-store.js';

type Flags = Omit<DriftOptions, 'entities'> & { entities?: string; json?: boolean };

export function driftCommand(program: Command): void {
  const command = program
    .command('drift')
    .description("Compare each feature with a version's train part; exit 2 if one has drifted")
    .requiredOption('--service <name>', 'a fitted version as NAME@N, or NAME for the newest')
    .option('--entities <file>', 'the rows to compare; features that they lack are looked up; - is standard input')
    .option('--entities-query <sql>', 'a ClickHouse SELECT that gives those rows')
    .option('--served', "compare the rows in the service's log")
    .option('--from <time>', 'with --served, only the requests from this time on')
    .option('--to <time>', 'with --served, only the requests before this time')
    .option('--threshold <psi>', 'a feature has drifted above this PSI (default: 0.2)', Number)
    .option('--json', 'print JSON');
  addExamples(
    addReadOptions(command),
    'drift --service churn_model@1 --entities april.csv',
    'drift --service churn_model@1 --served --from 2025-04-01',
  ).action((flags: Flags) =>
    withStore(command, async (store) => {
      const entities = flags.entities === undefined ? undefined : inputOf(flags.entities);
      const drift = await store.drift({ ...flags, entities });
      if (flags.json) printJson(drift);
      else print(driftText(drift));
      if (!drift.ok) process.exitCode = 2;
    }),
  );
}
