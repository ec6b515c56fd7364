import type { Command } from 'commander';
import type { AppliedRevision } from '../../registry/history.js';
import { addExamples } from '../options.js';
import { aligned, print, printJson, toTheSecond } from '../print.js';
import { withStore } from '../with-store.js';

const MAX_CHANGES = 3;

function cells({ revision, appliedAt, user, commit, changes }: AppliedRevision): string[] {
  const more = changes.length > MAX_CHANGES ? [`and ${changes.length - MAX_CHANGES} more`] : [];
  const short = commit?.replace(/^(\w{12})\w*/, '$1') ?? '-';
  return [
    String(revision),
    toTheSecond(appliedAt),
    user,
    short,
    [...changes.slice(0, MAX_CHANGES), ...more].join(', '),
  ];
}

export function historyCommand(program: Command): void {
  const command = program
    .command('history')
    .description('List the applies, newest first')
    .option('--json', 'print JSON');
  addExamples(command, 'history').action(({ json }: { json?: boolean }) =>
    withStore(command, async (store, { reporter }) => {
      const revisions = await store.history();
      if (json) printJson(revisions);
      else if (revisions.length === 0) reporter.info('Nothing has been applied yet.');
      else print(aligned([['REVISION', 'APPLIED', 'USER', 'COMMIT', 'CHANGES'], ...revisions.map(cells)]));
    }),
  );
}
