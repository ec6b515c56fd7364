import { entityOrder, entitySortKey } from '../compiler/lookups/key-range.js';
import type { Pass, PlannedLookup } from '../compiler/lookups/planner.js';
import { hasResentEvents, type PassInput, type Slice, sliceQuery } from '../compiler/lookups/slice-query.js';
import { offlineTable, type Site } from '../compiler/site.js';
import { historyOf } from '../compiler/tables/history.js';
import { isStored } from '../definitions/sources/source-kinds.js';
import { describe } from '../engine/describe.js';
import { syncedRows } from '../engine/tables.js';
import type { Workspace } from '../engine/workspace.js';
import { present } from '../shared/errors.js';
import { subquery } from '../sql/relation.js';
import { identifier, literal, type Sql, sql } from '../sql/sql.js';
import { reportedType } from '../values/sql-types.js';

// On a cluster, entity rows are sharded by the same hash of their keys as the tables are. Each shard then joins its own
// entity rows to its own history, and only results cross the network.

function isOnItsShard(site: Site, { history: { view, from }, ranged, copied }: PlannedLookup): boolean {
  if (copied || !isStored(view.source) || from.text !== historyOf(site, view).from.text) return false;
  // A view with no keys is on every node. An event that was resent under another key may be on another shard.
  return view.keys.length === 0 || (ranged && !hasResentEvents(view));
}

/**
 * Whether each shard can run the pass locally. A pass of one slice is too small to be worth creating a sharded table.
 */
export function runsOnShards(site: Site, { slices, steps }: Pass): boolean {
  return site.cluster !== undefined && slices > 1 && steps.every((step) => isOnItsShard(site, step));
}

function onEachShard({ cluster }: Site, select: Sql): Sql {
  return sql`SELECT * FROM cluster(${literal(present(cluster, 'cluster'))}, view${subquery(select)})`;
}

/** Distributes the entity rows to their shards. Returns the function to use in place of `sliceQuery`. */
export async function shardPass(workspace: Workspace, pass: Pass, input: PassInput): Promise<(slice: Slice) => Sql> {
  const { engine, site } = workspace;
  const rows = sql`SELECT * FROM ${input.table}`;
  const described = await describe(engine, rows);
  const sharded = await workspace.stageTable('entities', {
    purpose: 'Entity rows, each on the shard of its key.',
    columns: described.map(({ name, type }) => ({ name: identifier(name), type: reportedType(type) })),
    orderBy: entityOrder(pass.keys),
    shardBy: entitySortKey(pass.keys),
  });
  await engine.execute(sql`INSERT INTO ${sharded} ${rows}`);
  const table = await syncedRows(workspace, sharded);
  const steps: PlannedLookup[] = [];
  for (const step of pass.steps) {
    const { view } = step.history;
    steps.push({ ...step, history: historyOf(site, view, await syncedRows(workspace, offlineTable(site, view))) });
  }
  // A retry runs on this node, because only this node has the rows that the earlier attempt finished.
  return (slice) =>
    slice.unfinished
      ? sliceQuery(pass, input, slice)
      : onEachShard(site, sliceQuery({ ...pass, steps }, { ...input, table }, slice));
}
