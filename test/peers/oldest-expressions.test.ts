import { afterAll, test } from 'vitest';
import { stringify } from 'yaml';
import {
  checkAgainstBigInt,
  checkHashes,
  checkKnownOverflows,
  checkLongSums,
  checkOrdinaryExpressions,
} from '../compiler/overflow-cases.js';
import { checkFunctions } from '../serving/in-process-cases.js';
import { makeRepo } from '../support/repo.js';
import { openScratchEngine } from '../support/scratch-engine.js';
import { startOldestClickHouse } from './oldest-clickhouse.js';

const server = await startOldestClickHouse();
afterAll(() => server.stop());

const open = () =>
  openScratchEngine(makeRepo({ 'feature_store.yaml': stringify({ project: 'p', store: server.store }) }));

test('no integer wraps around on ClickHouse 25.8', async () => {
  const engine = await open();
  await checkKnownOverflows(engine);
  await checkOrdinaryExpressions(engine);
  await checkHashes(engine);
  await checkLongSums(engine);
  await checkAgainstBigInt(engine, 2, 100);
});

test('the functions that are evaluated in process give the same bits as ClickHouse 25.8', async () => {
  await checkFunctions(await open(), 2, Number(process.env.CASES ?? 3));
}, 400_000);
