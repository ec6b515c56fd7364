import { expect, test } from 'vitest';
import { type Budget, planRetrieval } from '../../src/compiler/lookups/planner.js';

const BUDGET: Budget = {
  workers: 2,
  threads: 2,
  statementBytes: 1e9,
  sliceBytes: 250e6,
  sliceRows: 350e3,
  tableBytes: 0,
};
const LABELS = { rows: 2e6, rowBytes: 40 };

interface Given {
  keys?: string[];
  rows?: number;
  totalRows?: number;
  rowBytes?: number;
  seeks?: boolean;
}

function plan(given: Given[], budget: Partial<Budget> = {}) {
  const lookups = given.map(({ keys = ['user'], rows = 10e6, ...rest }, index): any => ({
    lookup: { keys: keys.map((name) => ({ name, type: 'int64' })) },
    history: { view: { kind: 'table' } },
    ...{ index, rows, totalRows: rows, rowBytes: 60, seeks: true, ...rest },
  }));
  return planRetrieval(lookups, LABELS, { ...BUDGET, ...budget }).map(({ keys, slices, steps }) => ({
    keys: keys.map(({ name }) => name).join(),
    slices,
    steps: steps.map((step) =>
      [step.index, ...(['ranged', 'filtered', 'copied'] as const).filter((way) => step[way])].join(' '),
    ),
  }));
}

test('few wanted rows take one filtered statement, however large the tables', () => {
  const sparse = { rows: 200e3, totalRows: 1e9 };
  expect(plan([sparse, { ...sparse, keys: ['ad'], seeks: false }])).toEqual([
    { keys: 'user', slices: 1, steps: ['0 ranged filtered', '1 filtered'] },
  ]);
});

test('slices are filtered only where most rows are unwanted', () => {
  expect(plan([{}, { totalRows: 100e6 }])).toEqual([
    { keys: 'user', slices: 30, steps: ['0 ranged', '1 ranged filtered'] },
  ]);
});

test('wide rows and a small budget each make more slices', () => {
  expect(plan([{ rowBytes: 2460 }])[0]!.slices).toBe(100);
  expect(plan([{}], { sliceBytes: 10e6 })[0]!.slices).toBe(100);
});

test('a large table with other keys gets a pass, and a small one is joined within another pass', () => {
  expect(plan([{ keys: ['ad'], rows: 1e6 }, {}, { keys: ['country'], rows: 200 }, { keys: [], rows: 5e6 }])).toEqual([
    { keys: 'user', slices: 30, steps: ['1 ranged', '2 filtered'] },
    { keys: '', slices: 1, steps: ['3 filtered'] },
    { keys: 'ad', slices: 4, steps: ['0 ranged'] },
  ]);
});

test('the same key columns in another order are other keys', () => {
  expect(plan([{ keys: ['a', 'b'] }, { keys: ['b', 'a'] }]).map(({ keys }) => keys)).toEqual(['a,b', 'b,a']);
});

test('a source that cannot be read by range is copied once', () => {
  expect(plan([{ seeks: false }])[0]!.steps).toEqual(['0 ranged copied']);
});
