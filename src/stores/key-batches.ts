import type { Engine } from '../engine/engine.js';
import type { Sql } from '../sql/sql.js';
import type { Key } from './online-store.js';

/** The keys that a query selects, at most `size` at a time. A key with a null part is left out. */
export async function* keyBatches(engine: Engine, select: Sql, size: number): AsyncIterable<Key[]> {
  for await (const rows of engine.stream(select)) {
    const whole = rows.map((row) => Object.values(row)).filter((key) => !key.includes(null));
    for (let start = 0; start < whole.length; start += size) yield whole.slice(start, start + size);
  }
}
