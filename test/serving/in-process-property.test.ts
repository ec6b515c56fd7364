import { test } from 'vitest';
import { openScratchProject } from '../support/scratch-engine.js';
import { checkFunctions } from './in-process-cases.js';

test('each function that is evaluated in process gives the same bits as ClickHouse', async () => {
  await checkFunctions(await openScratchProject(), Number(process.env.SEED ?? 1), Number(process.env.CASES ?? 3));
}, 400_000);
