import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { STAGE_KINDS } from '../../../src/pipeline/stage-kinds.js';
import { ROOT } from '../../support/cli.js';
import { near } from '../../support/pipelines.js';
import { openRepo } from '../../support/repo.js';
import { askHindcast, filesOf } from './ask-hindcast.js';
import { askSpark } from './ask-spark.js';
import { eachOf, numberedRows, stagesOf } from './case.js';
import { CATEGORY_CASES, targetCases } from './category-cases.js';
import { disagreements } from './compare.js';
import { DIFFERENCES } from './differences.js';
import { INVALID_CASES, NUMBER_CASES } from './number-cases.js';

const GROUPS = { ...CATEGORY_CASES, ...NUMBER_CASES };
const CASES = [...Object.values(GROUPS).flat(), ...INVALID_CASES];
const KNOWN = new Map(Object.values(DIFFERENCES).flatMap((cases) => Object.entries(cases)));

const FOLDED = { x: [0, 0, 0, 1, 1, 2], y: [1, 2, 6, 10, -30, 7] };
const LEFT_OUT = FOLDED.x.flatMap((category, place) => {
  const [x, y] = [FOLDED.x.toSpliced(place, 1), FOLDED.y.toSpliced(place, 1)];
  return targetCases('folds: 6, smoothing: 1.5, handle_invalid: keep', {
    rest: [['int32', 'float64'], x, y, [category]],
  });
});

const VECTORS = [
  [0, 0, 0, 0, 7],
  [1, 2, 3, 4, 5],
];
const ASSEMBLED = eachOf('vector_assembler', [''], { vectors: ['array<float64>', VECTORS, VECTORS] });

const spark = await askSpark([...CASES, ...LEFT_OUT, ...ASSEMBLED]);
const page = readFileSync(join(ROOT, 'docs/pipelines.md'), 'utf8').replace(/\s+/g, ' ');

test.for(Object.entries(GROUPS))('the %s cases differ from MLlib only as listed', async ([, cases]) => {
  const { store } = await openRepo(filesOf(cases));
  for (const [index, one] of cases.entries()) {
    const found = disagreements(one, await askHindcast(store, `s${index}`, one), spark.get(one)!);
    expect.soft(found, one.title).toEqual(KNOWN.get(one.title) ?? []);
  }
});

test.for(INVALID_CASES)('$title is refused before any fit, and by MLlib unless listed', async (one) => {
  await expect(openRepo(filesOf([one]))).rejects.toThrow(/d\.yaml:4:/);
  expect(disagreements(one, { fit: 'refused' }, spark.get(one)!)).toEqual(KNOWN.get(one.title) ?? []);
});

test('with a fold for each row, a train row is encoded as MLlib does when fitted on the other rows', async () => {
  const { store, path } = await openRepo(filesOf([LEFT_OUT[0]!]));
  await store.fit({ service: 's0', entities: numberedRows(FOLDED), outputDir: path('out'), format: 'jsonl' });
  const rows = readFileSync(path('out/train.jsonl'), 'utf8').trim().split('\n');
  const expected = LEFT_OUT.map((one) => spark.get(one)!.rows![0]);
  expect(rows.map((row) => [JSON.parse(row).f])).toEqual(near(expected, 12));
});

test('dense inputs make a dense vector, where MLlib chooses a form for each row', async () => {
  const { store } = await openRepo(filesOf(ASSEMBLED));
  expect((await askHindcast(store, 's0', ASSEMBLED[0]!)).rows).toEqual([[VECTORS[0]], [VECTORS[1]]]);
  expect(spark.get(ASSEMBLED[0]!)!.rows).toEqual([[{ size: 5n, indices: [4n], values: [7] }], [VECTORS[1]]]);
});

test.for(Object.entries(STAGE_KINDS))('%s has a case for every option, and for each choice in it', ([name, kind]) => {
  const fitted = Object.values(GROUPS).flat().flatMap(stagesOf);
  const stages = fitted.filter((stage) => stage.kind === name);
  expect(stages).not.toEqual([]);
  for (const [option, schema] of Object.entries<any>(kind.parameters.properties)) {
    const tried = stages.map(({ parameters }) => parameters[option]);
    const choices = schema.type === 'boolean' ? [true, false] : (schema.enum ?? []);
    expect(tried, option).toEqual(expect.arrayContaining(choices));
    expect(
      tried.some((value) => value !== undefined && value !== schema.default),
      option,
    ).toBe(true);
    if ('default' in schema) expect(tried, `the default of ${option}`).toContain(undefined);
  }
});

test('each listed difference has cases and a row in the docs, which count the cases', () => {
  const titles = CASES.map(({ title }) => title);
  expect(titles.filter((title, index) => titles.indexOf(title) !== index)).toEqual([]);
  expect(titles).toEqual(expect.arrayContaining([...KNOWN.keys()]));
  for (const [difference, cases] of Object.entries(DIFFERENCES)) {
    expect(page).toContain(`| ${difference} |`);
    expect(Object.keys(cases)).not.toEqual([]);
  }
  expect(page).toContain(`${CASES.length - KNOWN.size} of ${CASES.length} cases agree`);
});
