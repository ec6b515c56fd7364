import type { Command } from 'commander';
import { INTERNALS } from '../../feature-store.js';
import type { OnlineOptions } from '../../serving/get-online.js';
import type { Row } from '../../values/value.js';
import {
  addExamples,
  addOutputOptions,
  addReadOptions,
  addSelectionOptions,
  deliver,
  inputOf,
  keyOption,
  type OutputFlags,
} from '../options.js';
import { withStore } from '../with-store.js';

type Flags = Omit<OnlineOptions, 'entities'> & OutputFlags & { entities?: string; key?: Row };

export function getOnlineCommand(program: Command): void {
  const command = program.command('get-online').description('Look up the newest features of keys');
  addSelectionOptions(command)
    .option('--entities <file>', 'the keys and inputs; - is standard input')
    .addOption(keyOption('a key or input of one row').conflicts('entities'))
    .option('--at <time>', 'the time to read live logs at, and to measure ages from (default: now)')
    .option('--raw', "leave the service's pipeline out");
  addExamples(addOutputOptions(addReadOptions(command)), 'get-online --service churn_features --key user_id=3').action(
    (flags: Flags) =>
      withStore(command, async (store) => {
        if (flags.entities === undefined) store[INTERNALS].expectOneLookup();
        const entities = flags.entities === undefined ? [flags.key ?? {}] : inputOf(flags.entities);
        await deliver(store.getOnline({ ...flags, entities }), flags);
      }),
  );
}
