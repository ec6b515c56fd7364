import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { awkwardRows, INPUTS, STAGES } from '../pipeline/stage-cases.js';
import { jsonLines } from '../support/cli.js';
import { column, near, openPipeline } from '../support/pipelines.js';
import { seeded } from '../support/random.js';

async function openFits(inputs: string, stages: readonly string[]) {
  const { store, path } = await openPipeline(inputs, stages, 'label: y');
  return async (entities: any[], options: object = {}) => {
    await store.fit({ service: 's', entities, outputDir: path('out'), format: 'jsonl', ...options });
    const read = (name: string) => readFileSync(path(`out/${name}`), 'utf8');
    const { columns, stages, outputs } = JSON.parse(read('fitted.json'));
    return { learned: { columns, stages, outputs }, train: read('train.jsonl'), test: read('test.jsonl') };
  };
}

test('no change to the test rows, in their values, labels, number or positions, reaches the fit', async () => {
  const random = seeded(5);
  const fit = await openFits(INPUTS, STAGES);
  const train = awkwardRows(random, 80).map((row) => ({ ...row, event_timestamp: '2025-01-01T00:00:00Z' }));
  const withTestRows = (count: number) => {
    const rows = [...train];
    for (const row of awkwardRows(random, count, true)) {
      rows.splice(random.int(rows.length), 0, {
        ...row,
        y: 1e9 * random.next(),
        event_timestamp: '2025-02-01T00:00:00Z',
      });
    }
    return fit(rows, { split: 'time:2025-02-01' });
  };
  const [first, second] = [await withTestRows(10), await withTestRows(90)];
  expect([first, second].map(({ test }) => jsonLines(test).length)).toEqual([10, 90]);
  expect(second.learned).toEqual(first.learned);
  expect(second.train).toBe(first.train);
});

test.for(['random:0.7', 'group:user:0.7'])('under %s, the test rows can hold anything', async (split) => {
  const random = seeded(6);
  const fit = await openFits('c: string, value: float64', [
    'target_encoder: { input: c, output: t }',
    'imputer: { input: value, output: filled }',
    'standard_scaler: { inputs: [t, filled], outputs: [f, g] }',
  ]);
  const draw = (unseen: boolean) => awkwardRows(random, 1, unseen).map(({ c, value, y }) => ({ c, value, y }))[0];
  const rows = Array.from({ length: 100 }, (_, id) => ({ id, user: id % 20, ...draw(false) }));
  const first = await fit(rows, { split });
  const tested = column(jsonLines(first.test), 'id');
  const second = await fit(
    rows.map((row) => (tested.includes(row.id) ? { ...row, ...draw(true) } : row)),
    { split },
  );
  expect(second.test).not.toBe(first.test);
  expect(second.learned).toEqual(first.learned);
  expect(second.train).toBe(first.train);
});

test('a train row is encoded from the other folds, and never from its own label', async () => {
  const random = seeded(7);
  const fit = await openFits('c: string', [
    'target_encoder: { input: c, output: five }',
    'target_encoder: { input: c, output: each, folds: 30, smoothing: 2 }',
    'target_encoder: { input: c, output: whole, folds: 1 }',
    'standard_scaler: { input: each, output: f }',
  ]);
  const rows = Array.from({ length: 30 }, (_, id) => ({
    id,
    c: id === 0 ? 'alone' : random.pick(['a', 'b', null]),
    y: random.next(),
  }));
  const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
  const { train: text, learned } = await fit(rows);
  const train = jsonLines(text);

  // With a fold for each row, the other folds are all the other rows.
  const leftOut = rows.map((row) => {
    const others = rows.filter((other) => other !== row);
    const same = column(
      others.filter(({ c }) => c === row.c),
      'y',
    );
    return (sum(same) + (2 * sum(column(others, 'y'))) / 29) / (same.length + 2);
  });
  expect(column(train, 'each')).toEqual(near(leftOut, 12));
  expect(learned.stages[3].learned[0].mean).toEqual(near([sum(leftOut) / 30], 12));

  const changed = jsonLines((await fit(rows.map((row) => (row.id === 7 ? { ...row, y: 0.999 } : row)))).train);
  expect(changed[7].five).toBe(train[7].five);
  expect(changed[7].whole).not.toBe(train[7].whole);
  expect(changed.filter((row, id) => row.five !== train[id].five).length).toBeGreaterThan(0);
});
