import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { FittedPipeline } from '../../src/index.js';
import { ROOT } from '../support/cli.js';
import { openPipeline, rowsOf } from '../support/pipelines.js';

async function fitted() {
  const repo = await openPipeline('c: string, x: float64, v: array<float64>', [
    'string_indexer: { input: c, output: i }',
    'bucketizer: { input: x, output: b, splits: [-.inf, 0, .inf] }',
    'one_hot_encoder: { inputs: [i, b], outputs: [c_hot, x_hot] }',
    'vector_assembler: { inputs: [x, v, c_hot, x_hot], output: f }',
  ]);
  return {
    ...repo,
    ...(await repo.fit(
      rowsOf({
        c: ['é', 'b', 'é'],
        x: [1, 2, 3],
        v: [
          [1, 2],
          [3, 4],
          [5, 6],
        ],
      }),
    )),
  };
}

test('the file names every slot, and writes infinities as text', async () => {
  const { document, pipeline } = await fitted();
  const slots = ['x', 'v[0]', 'v[1]', 'c=é', 'c=b', 'x=[-Infinity, 0)', 'x=[0, Infinity]'];
  expect(document.outputs.at(-1)).toEqual({ name: 'f', type: 'vector', size: 7, slots });
  expect(pipeline.slots('f')).toEqual(slots);
  expect(document.stages[1].parameters).toEqual({ splits: ['-Infinity', 0, 'Infinity'], handle_invalid: 'keep' });
});

test('the package transforms a row without loading a database', async () => {
  const { text, put, path } = await fitted();
  put({ 'fitted.json': text });
  const script = `
    const { FittedPipeline } = await import(${JSON.stringify(`${ROOT}dist/index.js`)});
    const { f } = (await FittedPipeline.load(process.argv[1])).transform({ c: 'b', x: -1, v: [7, 8] });
    const { createRequire } = await import('node:module');
    const loaded = [...Object.keys(createRequire(process.argv[1]).cache), ...process.report.getReport().sharedObjects];
    console.log(JSON.stringify({ f, databases: loaded.filter((file) => /chdb|clickhouse|ioredis/.test(file)) }));`;
  const printed = execFileSync(process.execPath, ['--input-type=module', '-e', script, path('fitted.json')]);
  expect(JSON.parse(printed.toString())).toEqual({ f: [-1, 7, 8, 0, 1, 1, 0], databases: [] });
});

test('a row must hold each column, with its type', async () => {
  const { pipeline } = await fitted();
  expect(() => pipeline.transform({ c: 'b', v: [1, 2] })).toThrow('the row has no "x"');
  expect(() => pipeline.transform({ c: 'b', x: 'ten', v: [1, 2] })).toThrow('"x" must be float64');
});

test('a file that is newer, damaged or something else is refused', async () => {
  const { text, document, path } = await fitted();
  const edited = (change: (copy: any) => unknown) => {
    const copy = structuredClone(document);
    change(copy);
    return FittedPipeline.parse(JSON.stringify(copy));
  };
  await expect(edited((copy) => (copy.format_version = 2))).rejects.toThrow('Upgrade Hindcast');
  await expect(edited((copy) => copy.stages[0].learned.pop())).rejects.toThrow('#/stages/0/learned');
  await expect(edited((copy) => delete copy.stages[2].parameters.drop_last)).rejects.toThrow('drop_last');
  await expect(edited((copy) => copy.columns.pop())).rejects.toThrow('"v" is not a feature');
  await expect(edited((copy) => delete copy.columns[2].size)).rejects.toThrow('"v" has no "size"');
  await expect(edited((copy) => copy.stages.reverse())).rejects.toThrow('is not a fitted.json');
  await expect(FittedPipeline.parse(text.slice(0, -9))).rejects.toThrow('is not a fitted.json');
  await expect(FittedPipeline.parse('[]')).rejects.toThrow('no "format_version"');
  await expect(FittedPipeline.load(path('absent.json'))).rejects.toThrow('cannot read');
});
