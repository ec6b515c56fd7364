import type { Command } from 'commander';

/** Collects each value of a flag that may be repeated. */
export function parseRepeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** Adds the flags of `ScheduleOptions`, which give entity rows without a file. */
export function addScheduleOptions(command: Command): Command {
  return command
    .option('--at <time>', 'one row for each key seen by this time; may be repeated', parseRepeated)
    .option('--from <time>', "with --to, one row for each key and time in the first lookup's table or log")
    .option('--to <time>', 'the end of that period, which is left out')
    .option('--every <step>', 'with --from and --to, one row for each key seen by each step, such as 7d or 1mo')
    .option('--active-within <duration>', 'with --at or --every, only keys with a row or event that recently');
}
