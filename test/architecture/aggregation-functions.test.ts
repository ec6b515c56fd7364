import { expect, test } from 'vitest';
import { AGGREGATION_FUNCTIONS } from '../../src/aggregations/function-table.js';
import { linesWhere, SOURCE_FILES } from './source-files.js';

const NAME = `'(?:${AGGREGATION_FUNCTIONS.join('|')})'`;

/** The ways in which code can ask which aggregation function it has. Printing or storing the name is not asking. */
const QUESTIONS = [
  /\.function\s*[!=]==?\s*['"`]/,
  /['"`]\s*[!=]==?\s*[\w.?]+\.function\b/,
  /\.function\??\.\w+\(/,
  /(?:switch \(|\.(?:includes|has|get|test|indexOf)\(|[\w)]\[)[\w.?]+\.function[)\]]/,
  /(?:Record|Map|Set)<AggregationFunction\b/,
  new RegExp(`\\b(?:fn|func)\\s*[!=]==?\\s*${NAME}|\\[${NAME}, ${NAME}, ${NAME}`),
  /from '[^']*aggregations\/functions\//,
];

const asks = (line: string) => QUESTIONS.some((question) => question.test(line));

test('no code outside src/aggregations asks which aggregation function it has', () => {
  const asking = linesWhere((line, file) => !file.startsWith('aggregations/') && asks(line));
  expect(SOURCE_FILES.map(({ file }) => file)).toContain('definitions/resolve-aggregation.ts');
  expect(asking, 'Add a field to FunctionDescriptor, and read it through functionOf.').toEqual([]);
});

test.each([
  "feature.function === 'first'",
  "'count' !== spec.function",
  "feature.function.startsWith('count')",
  'switch (feature.function) {',
  'ARITHMETIC.includes(one.function)',
  'LABELS[feature.function]',
  'const LABELS: Record<AggregationFunction, string> = {',
  "if (fn === 'count') return 'int64';",
  "const ARITHMETIC = ['sum', 'avg', 'stddev'];",
  "import { sum } from '../../aggregations/functions/sums.js';",
])('the check notices %s', (line) => {
  expect(asks(line)).toBe(true);
});
