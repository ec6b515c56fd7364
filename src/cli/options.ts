import { type Command, InvalidArgumentError, Option } from 'commander';
import type { InputSource } from '../files/open-input.js';
import { OUTPUT_FORMATS, type OutputFormat, type WriteOptions } from '../files/output-format.js';
import type { RowSet } from '../retrieval/row-set.js';
import { HindcastError } from '../shared/errors.js';
import { markAsText } from '../values/for-caller.js';
import type { Row } from '../values/value.js';

// Options that several commands share. Their flags' camel-case names are those of the library's options.

/** Parses a comma-separated list. If the flag is repeated, the lists are joined. */
export function parseList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').map((item) => item.trim())].filter((item) => item !== '');
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Write a whole number from ${least} to ${most}.`);
  };
}

export const SET_ASIDE_HELP = 'keep a bad message apart and go on, instead of stopping at it';

export function parseByteSize(text: string): number {
  const [, amount, prefix = '', binary] = /^(\d+(?:\.\d+)?) ?([kmgt])(i)?b?$/i.exec(text) ?? [];
  if (!Number(amount)) throw new InvalidArgumentError('Write a size such as 800MB, 2GB or 1.5GiB.');
  return Math.floor(Number(amount) * (binary ? 1024 : 1000) ** ('kmgt'.indexOf(prefix.toLowerCase()) + 1));
}

export function parseKey(text: string, earlier: Row = {}): Row {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write NAME=VALUE, such as user_id=7.');
  const name = text.slice(0, equals);
  if (Object.hasOwn(earlier, name)) {
    throw new InvalidArgumentError(`${name} is given twice. The flags make up one row; for more, use --entities.`);
  }
  return markAsText({ ...earlier, [name]: text.slice(equals + 1) });
}

/** The option `--key NAME=VALUE ...`, parsed into an object of strings. */
export function keyOption(description: string): Option {
  return new Option('--key <name=value...>', description).argParser(parseKey);
}

/** `-` is standard input. */
export function inputOf(file: string): InputSource {
  return file === '-' ? process.stdin : file;
}

/** Adds the flags of `Selection`, which choose a service or a list of features. */
export function addSelectionOptions(command: Command): Command {
  return command
    .option('--service <name>', 'a feature service, or NAME@VERSION for a fitted one')
    .option('--features <list>', 'features, as table:feature,table:*', parseList)
    .option('--full-feature-names', 'name features table__feature');
}

export function timestampColumnOption(): Option {
  return new Option('--timestamp-column <name>', 'with --features, the time column (default: event_timestamp)');
}

/** The flags of `ReadOptions`. */
export function addReadOptions(command: Command): Command {
  return command
    .option('--timezone <zone>', 'the zone of times without an offset (default: UTC)')
    .addOption(new Option('--date-order <order>', 'how to read a date like 03/04/2025').choices(['dmy', 'mdy']))
    .addOption(new Option('--decimal <mark>', 'how to read a number like 1,234').choices(['point', 'comma']))
    .option('--encoding <name>', 'the encoding of a text file, such as windows-1252');
}

export interface OutputFlags extends WriteOptions {
  readonly output?: string;
  readonly format?: OutputFormat;
}

export function addOutputOptions(command: Command): Command {
  return command
    .option('--output <file>', 'write to a .parquet, .csv, .tsv, .jsonl or .arrow file')
    .addOption(
      new Option('--format <format>', 'how to print (default: table on a terminal, else jsonl)').choices(
        OUTPUT_FORMATS,
      ),
    )
    .option('--no-escape-formulas', 'in CSV and TSV, leave text that a spreadsheet would run as a formula');
}

/** Writes rows to the file named by `--output`, or to standard output. */
export async function deliver(rows: RowSet, { output, format, escapeFormulas }: OutputFlags): Promise<void> {
  if (output === undefined || output === '-') {
    await rows.toStream(process.stdout, format ?? (process.stdout.isTTY ? 'table' : 'jsonl'), { escapeFormulas });
    return;
  }
  if (format !== undefined && !output.toLowerCase().endsWith(`.${format}`)) {
    throw new HindcastError(
      `--output takes its format from the file's name, and ${output} is not ${format}. Drop --format.`,
    );
  }
  await rows.toFile(output, { escapeFormulas });
}

/** Ends a command's help with examples, each given without the leading `hindcast`. */
export function addExamples(command: Command, ...examples: readonly string[]): Command {
  const lines = examples.map((example) => `  hindcast ${example}`);
  return command.addHelpText('after', `\n${examples.length > 1 ? 'Examples' : 'Example'}:\n${lines.join('\n')}`);
}
