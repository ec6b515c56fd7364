import { expect, test } from 'vitest';
import { partsToMerge } from '../../src/sources/copy/merge-policy.js';
import { seeded } from '../support/random.js';

const random = seeded(5);

test.each([
  ['equal days', [], () => 27_000],
  ['days after a large first load', Array(8).fill(1_400_000), () => 27_000 + random.int(500)],
  ['days of any size', [], () => Math.ceil(10 ** (5 * random.next()))],
  ['shrinking days', [], (day: number) => 1 + Math.floor(1e6 / (day + 1))],
])('ten years of %s leave few parts, and rewrite each row a few times', (_, first: number[], rowsOn) => {
  let parts = first.map((rows) => ({ rows }));
  let [loaded, rewritten, most] = [first.reduce((sum, rows) => sum + rows, 0), 0, 0];
  for (let day = 0; day < 3650; day++) {
    const added = { rows: rowsOn(day) };
    const due = partsToMerge(parts, [added]);
    const rows = due.reduce((sum, part) => sum + part.rows, 0);
    parts = [...[...parts, added].filter((part) => !due.includes(part)), ...(rows > 0 ? [{ rows }] : [])];
    loaded += added.rows;
    rewritten += rows;
    most = Math.max(most, parts.length - first.length);
  }
  expect(most).toBeLessThan(2 * Math.log2(3650));
  expect(rewritten / loaded).toBeLessThan(Math.log2(3650));
});
