import { keySources } from '../definitions/lookup-chain.js';
import type { Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import { plural } from '../shared/wording.js';
import { storedName, subquery } from '../sql/relation.js';
import { allOf, identifier, list, sql } from '../sql/sql.js';
import { countRows, type Parts } from './split.js';

/** Warns if an entity is in the train part and in another. A model scores better on entities that it saw in training than on new ones. */
export async function warnOfSharedEntities(
  workspace: Workspace,
  service: Service,
  { train, validation, test }: Parts,
): Promise<void> {
  // A key that an earlier lookup gives, such as a country, is a feature of the entity and not the entity itself.
  const lookups = service.lookups.filter((_, index) => keySources(service.lookups, index).length === 0);
  const keySets = new Map(lookups.map(({ keys }) => [keys.map(({ name }) => name).join(', '), keys]));
  for (const [names, keys] of keySets) {
    if (keys.length === 0) continue;
    const columns = keys.map(({ name }) => identifier(storedName(name)));
    const known = allOf(columns.map((column) => sql`${column} IS NOT NULL`));
    const heldOut = [validation ?? [], test].flat().map(({ from }) => sql`SELECT ${list(columns)} FROM ${from}`);
    const tested = subquery(sql`SELECT DISTINCT * FROM ${subquery(list(heldOut, '\nUNION ALL\n'))} WHERE ${known}`);
    const shared = await countRows(
      workspace,
      tested,
      sql`(${list(columns)}) IN (SELECT ${list(columns)} FROM ${train.from})`,
    );
    if (shared === 0) continue;
    workspace.reporter.warn(
      `the random split puts ${plural(shared, 'value')} of ${names} on both sides, so test scores may be too good. Use --split time:TIME, or --split group:${keys[0]?.name}:0.8.`,
    );
  }
}
