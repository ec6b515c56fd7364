import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Bench, type Case, scaled } from '../case.js';
import { type Contender, hindcast } from '../contenders.js';
import { race, timesAsLong } from '../race.js';
import { runProcess } from '../run-process.js';
import { applyRepo } from '../workload.js';

/** A one-key read in a repo of many tables, of which one holds a row. */
async function oneKeyAmong({ dir }: Bench, count: number): Promise<Contender> {
  const table = { entities: ['user'], timestamp: 'ts', features: { a: 'float64', b: 'int64', c: 'string' } };
  const repo = await applyRepo(join(dir, `repo-${count}`), {
    entities: { user: { keys: { user_id: 'int64' } } },
    tables: Object.fromEntries(Array.from({ length: count }, (_, index) => [`t${index}`, structuredClone(table)])),
  });
  const rows = join(repo, 'rows.csv');
  writeFileSync(rows, 'user_id,ts,a,b,c\n1,2024-01-01,0.5,7,x\n');
  await runProcess(hindcast(repo, 'write', '--table', 't0', '--input', rows, '--online'));
  return { ...hindcast(repo, 'get-online', '--features', 't0:*', '--key', 'user_id=1'), name: `${count} tables` };
}

export default (async (bench) => {
  const reads = [await oneKeyAmong(bench, scaled(bench, 2000)), await oneKeyAmong(bench, scaled(bench, 200))];
  const [large, small] = await race(bench, reads, async () => {
    for (const { command } of reads) {
      const printed = execFileSync(command[0]!, [...command.slice(1), '--quiet'], { encoding: 'utf8' });
      assert.deepEqual(JSON.parse(printed), { user_id: 1, a: 0.5, b: 7, c: 'x' });
    }
  });
  return [timesAsLong('One-key get-online in a repo of 2,000 tables', large!, '200 tables', small!, 2)];
}) satisfies Case;
