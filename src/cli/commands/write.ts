import { type Command, InvalidArgumentError, Option } from 'commander';
import type { FeatureStore } from '../../feature-store.js';
import type { BatchLimits } from '../../ingest/line-batches.js';
import type { WriteTarget } from '../../ingest/write.js';
import type { WriteMode } from '../../ingest/write-batch.js';
import { parseDuration } from '../../shared/duration.js';
import { HindcastError } from '../../shared/errors.js';
import { plural } from '../../shared/wording.js';
import { addExamples, addReadOptions, inputOf } from '../options.js';
import { type CommandContext, withStore } from '../with-store.js';

interface WriteFlags extends WriteTarget, Partial<BatchLimits> {
  readonly input?: string;
  readonly mode?: WriteMode;
  readonly follow?: boolean;
}

const MAX_WAIT_MS = 3_600_000;

function parseRows(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Write a whole number, 1 or more.');
  return Number(text);
}

function parseWait(text: string): number {
  const wait = parseDuration(text);
  if (wait === undefined || wait > MAX_WAIT_MS) throw new InvalidArgumentError('Write up to 1h, such as 500ms or 2s.');
  return wait;
}

async function writeFile(store: FeatureStore, flags: WriteFlags, { reporter }: CommandContext): Promise<void> {
  const { table, input, mode, online } = flags;
  if (input === undefined) throw new HindcastError('say what to write: --input FILE, or --input - for standard input.');
  if (flags.batchRows !== undefined || flags.batchWait !== undefined) {
    throw new HindcastError('--batch-rows and --batch-wait go with --follow. Without it, the input is one batch.');
  }
  const { rows, repeated } = await store.write({ ...flags, input: inputOf(input) });
  reporter.info(`Wrote ${plural(rows, 'row')} to ${table}${mode === 'overwrite' ? ', in place of all it held' : ''}.`);
  if (repeated) reporter.info('These very events had been written before, and do not count twice.');
  if (mode === 'overwrite' && !online)
    reporter.info(`To replace them online too: hindcast materialize --full --tables ${table}`);
}

async function follow(store: FeatureStore, flags: WriteFlags, { reporter, stop }: CommandContext): Promise<void> {
  if ((flags.input ?? '-') !== '-') {
    throw new HindcastError(
      `--follow reads standard input. For a file that grows: tail -n +1 -F ${flags.input} | hindcast write ...`,
    );
  }
  if (flags.mode === 'overwrite') throw new HindcastError('--follow always merges. Drop --mode overwrite.');
  const onStored = (line: number): void => reporter.info(`stored up to line ${line}`);
  const { rows } = await store.follow({ ...flags, input: process.stdin, stop, onStored });
  reporter.info(`Wrote ${plural(rows, 'row')} to ${flags.table}.`);
}

export function writeCommand(program: Command): void {
  const command = program
    .command('write')
    .description('Write rows to a table or log with no source')
    .requiredOption('--table <name>', 'the table or log')
    .option('--input <file>', 'the rows; - is standard input')
    .addOption(
      new Option('--mode <mode>', 'merge by key and time (the default), or replace every row').choices([
        'merge',
        'overwrite',
      ]),
    )
    .option('--online', "put a table's rows online too")
    .option('--follow', 'write JSON Lines from standard input as they come, in small batches')
    .option('--batch-rows <count>', 'with --follow, the most rows in a batch (default: 10000)', parseRows)
    .option('--batch-wait <duration>', 'with --follow, how long a row waits for others (default: 200ms)', parseWait);
  addExamples(
    addReadOptions(command),
    'write --table user_stats --input monday.parquet',
    'write --table user_stats --follow --online < updates.jsonl',
  ).action((flags: WriteFlags) =>
    withStore(command, (store, context) => (flags.follow ? follow : writeFile)(store, flags, context), {
      drains: flags.follow,
    }),
  );
}
