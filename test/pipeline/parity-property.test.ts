import { expect, test } from 'vitest';
import { STAGE_KINDS } from '../../src/pipeline/stage-kinds.js';
import { column, near, openPipeline } from '../support/pipelines.js';
import { seeded } from '../support/random.js';
import { awkwardRows, INPUTS, STAGES } from './stage-cases.js';

const known = (values: any[]): number[] =>
  values
    .filter((value) => value !== null && !Number.isNaN(value))
    .map(Number)
    .sort((a, b) => a - b);
const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
const deviation = (values: number[]) =>
  Math.sqrt(values.reduce((sum, value) => sum + (value - mean(values)) ** 2, 0) / (values.length - 1));
const quantile = (sorted: number[], percent: number) => sorted[Math.ceil((percent * sorted.length) / 100) - 1]!;

test('the cases cover every stage', () => {
  expect(new Set(STAGES.map((stage) => stage.split(':')[0]))).toEqual(new Set(Object.keys(STAGE_KINDS)));
});

test.for([1, 2])(
  'SQL and the row transform give the same bits, and learn what brute force does (seed %i)',
  async (seed) => {
    const random = seeded(seed);
    const { fit } = await openPipeline(INPUTS, STAGES, 'label: y');
    const train = awkwardRows(random, 150);
    const { transform, document } = await fit(train);
    const rows = await transform([...train, ...awkwardRows(random, 400, true)]);
    expect(rows).toHaveLength(550);

    const learned = (output: string) => {
      const stage = document.stages.find(({ outputs }: any) => outputs.includes(output));
      return stage.learned[stage.outputs.indexOf(output)];
    };
    const encoded = rows.slice(0, train.length);
    const slots = Array.from({ length: encoded[0].sparse.size }, (_, slot) =>
      known(encoded.map(({ sparse }) => sparse.values[sparse.indices.indexOf(slot)] ?? 0)),
    );
    expect(learned('sparse_standard')).toEqual(near({ mean: slots.map(mean), std: slots.map(deviation) }));
    expect(learned('sparse_robust')).toEqual({
      median: slots.map((slot) => quantile(slot, 50)),
      range: slots.map((slot) => quantile(slot, 75) - quantile(slot, 25)),
    });
    const values = known(column(encoded, 'value'));
    expect(learned('value_ranged')).toEqual({ min: [values[0]], max: [values.at(-1)] });
    expect(learned('value_mean')).toEqual(near({ fill: mean(values) }));
    const quartiles = new Set([25, 50, 75].map((percent) => quantile(values, percent)));
    expect(learned('value_quantile').splits).toEqual(['-Infinity', ...quartiles, 'Infinity']);
    const bigs: bigint[] = column(train, 'big').filter((big) => big !== null);
    expect(BigInt(learned('big_mean').fill)).toBe(bigs.reduce((sum, big) => sum + big) / BigInt(bigs.length));
    const overall = mean(known(column(train, 'y')));
    for (const row of rows) {
      const same = train.filter(({ c }) => c === row.c);
      const labels = known(column(same, 'y'));
      expect(row.c_share).toBe(same.length / train.length);
      expect(row.c_target).toBeCloseTo(
        (labels.reduce((sum, y) => sum + y, 0) + 2.5 * overall) / (labels.length + 2.5),
        9,
      );
    }
  },
);

test('a float category is formatted as the JVM formats it', async () => {
  const { fit } = await openPipeline('x: float64', ['frequency_encoder: { input: x, output: f }']);
  const spellings = ['2.0', '-0.0', '0.001', '9.0E-4', '9999999.0', '1.0E7', '-1.2345E21', 'NaN', '-Infinity'];
  const { document } = await fit(spellings.map((text) => ({ x: Number(text) })));
  expect(document.stages[0].learned[0].categories).toEqual(spellings.toSorted());
});

test('moments lose nothing to a large offset, or to the order of the rows', async () => {
  const { fit } = await openPipeline('x: float64, z: float64', [
    'standard_scaler: { inputs: [x, z], outputs: [f, g] }',
  ]);
  const rows = [1e100, 1, -1e100, 2].map((z, index) => ({ x: 1e15 + [4, 7, 13, 16][index]!, z }));
  const { learned } = (await fit(rows)).document.stages[0];
  expect(learned[0]).toEqual({ mean: [1e15 + 10], std: [Math.sqrt(30)] });
  expect(learned[1].mean).toEqual([0.75]);
  expect((await fit(rows.toReversed())).document.stages[0].learned).toEqual(learned);
});
