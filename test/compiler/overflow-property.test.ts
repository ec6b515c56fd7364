import { test } from 'vitest';
import { openScratchEngine } from '../support/scratch-engine.js';
import { checkAgainstBigInt, checkKnownOverflows, checkOrdinaryExpressions } from './overflow-cases.js';

test('a step that overflows gives the right value or an error', async () => {
  await checkKnownOverflows(await openScratchEngine());
});

test('an expression that does not overflow keeps its value and its type', async () => {
  await checkOrdinaryExpressions(await openScratchEngine());
});

test('random integer expressions agree with BigInt', async () => {
  await checkAgainstBigInt(await openScratchEngine(), 1, 100);
});
