import { test } from 'vitest';
import { openScratchEngine } from '../support/scratch-engine.js';
import { checkFunctions } from './in-process-cases.js';

// Set SEED and CASES for a longer search after changing a function.
test('each function that is evaluated in process gives the same bits as ClickHouse', async () => {
  await checkFunctions(await openScratchEngine(), Number(process.env.SEED ?? 1), Number(process.env.CASES ?? 3));
}, 400_000);
