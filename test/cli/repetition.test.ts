import { expect, onTestFinished, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { terminalReporter } from '../../src/cli/terminal-reporter.js';
import { FeatureStore } from '../../src/index.js';
import { makeRepo } from '../support/repo.js';

/** Two values that a flag accepts, by the name of its argument. */
const VALUES: Record<string, string[]> = {
  size: ['1GB', '2GB'],
  duration: ['1s', '2s'],
  'name=value...': ['a=1', 'b=2'],
};

test('every flag that takes a value either keeps both of two, or refuses the second', () => {
  const commandsOf = () => ((program) => [program, ...program.commands])(createProgram());
  let refused = 0;
  for (const [index, { options }] of commandsOf().entries()) {
    for (const option of options.filter(({ required, optional }) => required || optional)) {
      const values = option.argChoices ?? VALUES[/[<[](.*)[>\]]/.exec(option.flags)![1]!] ?? ['1', '2'];
      const parse = (...given: string[]) => {
        const command = commandsOf()
          [index]!.exitOverride()
          .configureOutput({ writeErr() {} });
        command.parseOptions(given.flatMap((value) => [option.long!, value]));
        return command.opts()[option.attributeName()];
      };
      const one = parse(values[0]!);
      if (typeof one === 'object') expect(Object.keys(parse(values[0]!, values[1]!)), option.flags).toHaveLength(2);
      else {
        expect(() => parse(values[0]!, values[1]!), option.flags).toThrow(`${option.long} is given twice`);
        expect(parse(values[0]!, values[0]!)).toBe(one);
        refused++;
      }
    }
  }
  expect(refused).toBeGreaterThan(50);
});

test('a flood of similar warnings is counted, and does not hide another', () => {
  vi.useFakeTimers();
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.useRealTimers();
  });
  const { warn } = terminalReporter(false);
  for (let part = 0; part < 500; part++) warn(`data/part-${part}.csv lacks "v".`);
  warn('something else.');
  vi.runAllTimers();
  warn('data/part-0.csv lacks "v".');
  expect(write.mock.calls.slice(10).map(([text]) => text)).toEqual([
    'warning: something else.\n',
    'warning: not shown: 490 more warnings like those above.\n',
    'warning: data/part-0.csv lacks "v".\n',
  ]);
  vi.runAllTimers();
});

const mistakes = async (yaml: string) =>
  (await FeatureStore.open(makeRepo({ 'd.yaml': yaml }))).validate().catch((error) => error);

test('a flood of similar mistakes is counted, and does not hide another', async () => {
  const entities = Array.from({ length: 500 }, (_, index) => `  e${index}: { keys: { id: strng } }\n`);
  const { message, diagnostics } = await mistakes(`entities:\n${entities.join('')}tabels: {}\n`);
  expect(diagnostics).toHaveLength(501);
  expect(message.match(/^d\.yaml:/gm)).toHaveLength(11);
  expect(message).toMatch(/^501 mistakes.*unknown key "tabels".*Not shown: 490 more mistakes/s);
});

test('the limit on values holds in a file with no alias', async () => {
  expect((await mistakes(`x: [${'1,'.repeat(1_000_000)}]\n`)).message).toContain('more than 1,000,000 values');
});
