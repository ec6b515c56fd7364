import type { Command } from 'commander';
import type { ConsumeOptions } from '../../server/consume.js';
import { plural } from '../../shared/wording.js';
import { addExamples, parseList, SET_ASIDE_HELP, wholeNumber } from '../options.js';
import { withStore } from '../with-store.js';

export function consumeCommand(program: Command): void {
  const command = program
    .command('consume')
    .description('Read Kafka topics into the tables and logs that have a stream')
    .option('--tables <list>', 'only these, with commas between them', parseList)
    .option('--until-idle', 'end once the messages that are there now are stored')
    .option('--set-aside', SET_ASIDE_HELP)
    .option('--resume-at-oldest', 'go on from the oldest message, where some have expired or the topic was replaced')
    .option('--metrics-port <number>', 'serve the lag at /metrics; 0 picks a free port', wholeNumber(0, 65_535))
    .option('--metrics-host <address>', 'the address for that (default: 127.0.0.1)');
  addExamples(command, 'consume', 'consume --tables payments --until-idle').action((flags: ConsumeOptions) =>
    withStore(
      command,
      async (store, { reporter, stop }) => {
        for (const { table, topic, rows, setAside } of await store.consume({ ...flags, stop })) {
          const aside = setAside > 0 ? ` Set ${setAside} aside, which "hindcast bad-messages" lists.` : '';
          reporter.info(`Stored ${plural(rows, 'message')} of ${topic} in ${table}.${aside}`);
        }
      },
      { drains: true },
    ),
  );
}
