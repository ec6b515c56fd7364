import { databaseOf } from '../../compiler/site.js';
import { HindcastError } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { literal, sql } from '../../sql/sql.js';
import { asText } from '../../values/value.js';
import type { Store } from '../tables.js';

/** Refuses a `store.cluster` that has changed since the tables were made: the nodes would no longer change together. */
export async function checkPlacement({ engine, site }: Store): Promise<void> {
  const rows = await engine.query(sql`SELECT name, engine_full FROM system.tables
WHERE database = ${literal(databaseOf(site))} AND (name = 'registry' OR engine = 'Distributed')`);
  const clusters = rows.flatMap(
    (row) => /^Distributed\('(.*?)', '\w+', 'shard_/.exec(asText(row.engine_full))?.[1] ?? [],
  );
  const other = clusters.find((cluster) => cluster !== site.cluster);
  const unreplicated = rows.some((row) => row.name === 'registry' && !/replicated/i.test(asText(row.engine_full)));
  if (other === undefined && !(unreplicated && site.cluster !== undefined)) return;
  const [place, remedy] =
    other === undefined
      ? ['on one node', 'Remove store.cluster']
      : [`on the cluster ${quote(other)}`, `Set store.cluster to ${quote(other)}`];
  throw new HindcastError(
    `the tables of project ${site.project} are ${place}, and cannot be moved. ${remedy}, or start afresh under another project name.`,
  );
}
