import { expect, test } from 'vitest';
import { entitySortKey, inRange } from '../../src/compiler/lookups/key-range.js';
import { createWorkTable } from '../../src/compiler/tables/work-table.js';
import { allOf, identifier, Sql, sql } from '../../src/sql/sql.js';
import { nullableType, valueLiteral } from '../../src/values/sql-types.js';
import { openScratchEngine } from '../support/scratch-engine.js';

// Without the index, each slice would read every entity row, and the time would grow with the square of their number.
test.each([
  ['int64', 'number', 90_000n],
  ['string', 'toString(number)', '9'],
] as const)('a range of entity rows is read through the index (%s)', async (type, value, bound) => {
  const engine = await openScratchEngine();
  const keys = [{ name: 'a', type: 'int32' } as const, { name: 'b', type }];
  const columns = keys.map((key) => ({ name: identifier(key.name), type: nullableType(key.type) }));
  await engine.execute(createWorkTable(sql`rows`, { columns, orderBy: entitySortKey(keys) }));
  await engine.execute(new Sql(`INSERT INTO rows SELECT 1, ${value} FROM numbers(100000)`));
  const range = inRange(entitySortKey(keys), { from: [valueLiteral(1, 'int32'), valueLiteral(bound, type)] });
  const [estimate] = await engine.query(sql`EXPLAIN ESTIMATE SELECT * FROM rows WHERE ${allOf(range)}`);
  expect(Number(estimate!.rows)).toBeLessThan(20_000);
});
