import { expect, test } from 'vitest';
import { SCALAR_TYPES } from '../../src/values/value-type.js';
import { linesWhere, SOURCE_FILES } from './source-files.js';

/** Files in which the same words name something else, or whose job is to choose a type. */
const EXEMPT: Readonly<Record<string, string>> = {
  'training/onnx/onnx-tensors.ts': "ONNX's element types",
  'files/values/pass-through.ts': 'infers a type for an undeclared column from the kinds of its cells',
  'files/values/fitting-type.ts': 'lists the types that such a column is tried as',
  'shared/wording.ts': 'synonyms for "did you mean"',
};

const SCALAR = `(?:${SCALAR_TYPES.join('|')})`;
const NAME = `'(?:${SCALAR}|array<${SCALAR}>)'`;
/** These are also ordinary property names, as in `timestamp: spec.timestamp`. */
const COMMON_WORDS = ['string', 'date', 'timestamp', 'bytes', 'json'];
const UNCOMMON = SCALAR_TYPES.filter((type) => !COMMON_WORDS.includes(type)).join('|');

const BRANCHES = [
  // `typeof value` and the `kind` of a token or a cell are not value types.
  String.raw`(?<!typeof [\w.?[\]]+|[kK]ind(?:\(\))?) [!=]== ${NAME}`,
  `${NAME} [!=]== `,
  `case ${NAME}`,
  String.raw`[tT]ype\)?\??\.(?:startsWith|endsWith|includes)\('(?:int|float|array|${SCALAR})`,
  String.raw`\[${NAME},\s+${NAME}`,
  String.raw`(?:^|[{,])\s*(?:${UNCOMMON}): `,
  'Record<(?:Scalar|Value)Type,',
].map((pattern) => new RegExp(pattern));

const branchesOnType = (line: string): boolean => BRANCHES.some((pattern) => pattern.test(line));

test.each([
  ["if (field.type === 'timestamp') return;", true],
  ["const plain = to !== 'array<string>';", true],
  ["case 'bool':", true],
  ["type.startsWith('float')", true],
  ["['date', 'timestamp'].includes(type)", true],
  ["  int32: 'a whole number',", true],
  ['const HINTS: Partial<Record<ScalarType, string>> = {', true],
  ["typeof value === 'string'", false],
  ["const count = { name, type: 'int64' };", false],
])('the search for branches on a type: %s', (line, expected) => {
  expect(branchesOnType(line)).toBe(expected);
});

test('outside values/, code reads the traits of a type and never compares its name', () => {
  expect(SOURCE_FILES.map(({ file }) => file)).toEqual(expect.arrayContaining(Object.keys(EXEMPT)));
  const found = linesWhere((line, file) => !file.startsWith('values/') && !(file in EXEMPT) && branchesOnType(line));
  expect(found).toEqual([]);
});
