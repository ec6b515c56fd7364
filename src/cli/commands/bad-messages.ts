import type { Command } from 'commander';
import type { BadMessagesOptions, SetAsideMessage } from '../../registry/bad-messages.js';
import { addExamples, parseList, wholeNumber } from '../options.js';
import { aligned, print, printJson, toTheSecond } from '../print.js';
import { withStore } from '../with-store.js';

const HEADER = ['TABLE', 'TOPIC', 'PARTITION', 'OFFSET', 'SET ASIDE', 'PROBLEM'];

function cells({ table, topic, partition, offset, setAsideAt, problem }: SetAsideMessage): string[] {
  return [table, topic, `${partition}`, `${offset}`, toTheSecond(setAsideAt), problem];
}

export function badMessagesCommand(program: Command): void {
  const command = program
    .command('bad-messages')
    .description('List the messages that consume has set aside, the latest first')
    .option('--tables <list>', 'only for these, with commas between them', parseList)
    .option('--limit <count>', 'the most to list for each table (default: 100)', wholeNumber(1, 1_000_000))
    .option('--json', 'print JSON, with the messages themselves');
  addExamples(command, 'bad-messages --json').action((flags: BadMessagesOptions & { json?: boolean }) =>
    withStore(command, async (store, { reporter }) => {
      const messages = await store.badMessages(flags);
      if (flags.json) printJson(messages);
      else if (messages.length === 0) reporter.info('No message has been set aside.');
      else print(aligned([HEADER, ...messages.map(cells)]));
    }),
  );
}
