import { expect, test } from 'vitest';
import { coerce } from '../../src/values/coerce.js';

test.each([
  ['9007199254740993', 'int64', 9007199254740993n],
  [2 ** 53, 'int64', undefined],
  [3_000_000_000, 'int32', undefined],
  [1.5, 'int32', undefined],
  [0.1, 'float32', 0.1],
  [16_777_217, 'float32', 16_777_216],
  [1e39, 'float32', undefined],
  ['', 'float64', undefined],
  [7, 'string', '7'],
  ['yes', 'bool', true],
  ['maybe', 'bool', undefined],
  ['2025-03-01T10:00:00Z', 'date', undefined],
  ['2025-03-01T12:00+02:00', 'timestamp', '2025-03-01T10:00:00.000000Z'],
  [[1, null], 'array<int64>', [1n, null]],
  [[1, 'x'], 'array<int64>', undefined],
] as const)('coerce(%j, %s) fits exactly or not at all', (value, type, expected) => {
  expect(coerce(value, type)).toEqual(expected);
});
