import { expect, test } from 'vitest';
import { hour, LOG, openOwned } from '../support/owned.js';
import { openScratchEngine } from '../support/scratch-engine.js';
import {
  checkAgainstBigInt,
  checkHashes,
  checkKnownOverflows,
  checkLongSums,
  checkOrdinaryExpressions,
} from './overflow-cases.js';

test('a step that overflows gives the right value or an error', async () => {
  await checkKnownOverflows(await openScratchEngine());
});

test('an expression that does not overflow keeps its value and its type', async () => {
  const engine = await openScratchEngine();
  await checkOrdinaryExpressions(engine);
  // An integer or a float is a Variant, which ClickHouse 25.8 cannot multiply.
  await checkOrdinaryExpressions(engine, ['if(a > 0, a, x) * b']);
});

test('a hash wraps around as it is written', async () => {
  await checkHashes(await openScratchEngine());
});

test('a sum of many terms can be computed', async () => {
  await checkLongSums(await openScratchEngine());
});

test('random integer expressions agree with BigInt', async () => {
  await checkAgainstBigInt(await openScratchEngine(), 1, 100);
});

test('a where with several checked steps filters every kind of aggregation', async () => {
  const where = 'sign(x) * sign(x - 2) * 2 > 0';
  const aggregations = {
    n: { function: 'count', window: '1d', where },
    kinds: { function: 'count_distinct', column: 'x', window: '1d', where },
  };
  const { write, offline } = await openOwned({ events: { l: { ...LOG, aggregations } } });
  await write('l', ...[1, 3, 3, 4].map((x, index) => ({ id: 'a', ts: hour(index), ref: 'r', x })));
  expect(await offline('l', ['a'])).toEqual([{ n: 3n, kinds: 2n }]);
});
