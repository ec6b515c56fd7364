import type { Command } from 'commander';
import { parseKey, parseList } from './options.js';
import { parseRepeated } from './schedule-options.js';

/** The parsers that add a value to the earlier ones. A flag may be repeated only if it has one of these. */
const ACCUMULATING: readonly unknown[] = [parseList, parseKey, parseRepeated];

/** Makes every other flag of a command and its subcommands refuse a second value, which would replace the first. */
export function refuseRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    if (!(option.required || option.optional) || ACCUMULATING.includes(option.parseArg)) continue;
    let first: string | undefined;
    command.on(`option:${option.name()}`, (value: string | null) => {
      const given = value ?? '';
      first ??= given;
      if (first === given) return;
      command.error(`error: ${option.long} is given twice, with different values, and it takes one. Remove one.`);
    });
  }
  command.commands.forEach(refuseRepeatedFlags);
}
