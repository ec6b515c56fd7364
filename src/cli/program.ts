import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { packagePath } from '../shared/package-path.js';
import { applyCommand } from './commands/apply.js';
import { auditCommand } from './commands/audit.js';
import { badMessagesCommand } from './commands/bad-messages.js';
import { catalogCommand } from './commands/catalog.js';
import { checkCommand } from './commands/check.js';
import { compileCommand } from './commands/compile.js';
import { consumeCommand } from './commands/consume.js';
import { describeCommand } from './commands/describe.js';
import { driftCommand } from './commands/drift.js';
import { explainCommand } from './commands/explain.js';
import { fitCommand } from './commands/fit.js';
import { getHistoricalCommand } from './commands/get-historical.js';
import { getOnlineCommand } from './commands/get-online.js';
import { historyCommand } from './commands/history.js';
import { importCommand } from './commands/import.js';
import { inferCommand } from './commands/infer.js';
import { initCommand } from './commands/init.js';
import { listCommand } from './commands/list.js';
import { materializeCommand } from './commands/materialize.js';
import { planCommand } from './commands/plan.js';
import { retireCommand } from './commands/retire.js';
import { scoreCommand } from './commands/score.js';
import { serveCommand } from './commands/serve.js';
import { servedCommand } from './commands/served.js';
import { statusCommand } from './commands/status.js';
import { teardownCommand } from './commands/teardown.js';
import { validateCommand } from './commands/validate.js';
import { verifyCommand } from './commands/verify.js';
import { versionsCommand } from './commands/versions.js';
import { writeCommand } from './commands/write.js';
import { parseByteSize } from './options.js';
import { refuseRepeatedFlags } from './repeated-flags.js';

/** The commands, in the order in which `--help` lists them. */
const COMMANDS = [
  initCommand,
  importCommand,
  inferCommand,
  validateCommand,
  compileCommand,
  planCommand,
  applyCommand,
  listCommand,
  describeCommand,
  statusCommand,
  historyCommand,
  writeCommand,
  consumeCommand,
  badMessagesCommand,
  getHistoricalCommand,
  materializeCommand,
  getOnlineCommand,
  fitCommand,
  versionsCommand,
  retireCommand,
  scoreCommand,
  serveCommand,
  servedCommand,
  verifyCommand,
  explainCommand,
  auditCommand,
  checkCommand,
  driftCommand,
  catalogCommand,
  teardownCommand,
];

export function createProgram(): Command {
  const { version }: { version: string } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  const program = new Command('hindcast')
    .description('A feature store that lives in git and runs on ClickHouse.')
    .version(version)
    .option('--repo <dir>', 'the feature repo (default: ".", else "./feature_repo")')
    .option('--quiet', 'print no progress or summaries, only warnings and errors')
    .option('--memory-limit <size>', 'cap the memory of a run, such as 2GB', parseByteSize)
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help for the options and an example.');
  for (const register of COMMANDS) register(program);
  refuseRepeatedFlags(program);
  return program;
}
