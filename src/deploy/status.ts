import { keyColumns, TIME } from '../compiler/tables/columns.js';
import { isLive, type View } from '../definitions/model.js';
import type { SourceKindName } from '../definitions/sources/source-kinds.js';
import type { Workspace } from '../engine/workspace.js';
import { openLiveLog } from '../live/feed.js';
import { readMaterializations } from '../registry/materializations.js';
import { requireApplied } from '../registry/registry.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant } from '../shared/instant.js';
import { openHistory } from '../sources/open-history.js';
import { list, sql } from '../sql/sql.js';
import { absenceWarning } from '../stores/online-row.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { asNumber, asText } from '../values/value.js';

/** Times are RFC 3339 in UTC. A field is absent if it does not apply to the view, or could not be read. */
export interface TableStatus {
  readonly table: string;
  readonly kind: View['kind'];
  readonly source: SourceKindName;
  readonly rows?: number;
  readonly keys?: number;
  readonly newestEvent?: string;
  readonly onlineKeys?: number;
  /** True for a live log that is being served. */
  readonly live?: true;
  /** The end of the last materialize. */
  readonly materializedTo?: string;
  /** When the last materialize ran. */
  readonly materializedAt?: string;
  /** Why the source or the online store could not be read. */
  readonly problem?: string;
}

async function measure(workspace: Workspace, view: View): Promise<Partial<TableStatus>> {
  const { from } = await openHistory(workspace, view);
  const keys = keyColumns(view);
  const [row] = await workspace.engine.query(sql`SELECT count() AS _hc_rows,
  ${keys.length > 0 ? sql`uniqExact(${list(keys)})` : sql`least(count(), 1)`} AS _hc_keys,
  ${view.timestamp ? sql`maxOrNull(${TIME})` : sql`NULL`} AS _hc_newest
FROM ${from}`);
  const newestEvent = row?._hc_newest ? asText(row._hc_newest) : undefined;
  return { rows: asNumber(row?._hc_rows), keys: asNumber(row?._hc_keys), newestEvent };
}

export async function status(workspace: Workspace): Promise<TableStatus[]> {
  const applied = await requireApplied(workspace);
  const materializations = await readMaterializations(workspace, applied);
  const store = await onlineStoreOf(workspace);
  const asProblem = (error: unknown): Partial<TableStatus> => {
    if (!(error instanceof HindcastError) || workspace.signal?.aborted) throw error;
    return { problem: error.message };
  };
  const online = async (view: View): Promise<Partial<TableStatus>> => {
    const last = materializations.get(view.name);
    const times = last && { materializedTo: formatInstant(last.end), materializedAt: formatInstant(last.ranAt) };
    if (isLive(view)) {
      const { space, header } = await openLiveLog(workspace, view);
      if (!header) return { onlineKeys: 0, problem: absenceWarning(view.name) };
      return { onlineKeys: await space.count(header.generation), live: true, ...times };
    }
    const onlineKeys = await store.count(workspace, view);
    if (!last || last.store !== (await store.identity(workspace, view))) return { onlineKeys };
    return { onlineKeys, ...times };
  };
  const statuses: TableStatus[] = [];
  for (const view of applied.model.views) {
    workspace.reporter.progress(`measuring ${view.name}`);
    statuses.push({
      table: view.name,
      kind: view.kind,
      source: view.source.kind,
      ...(await measure(workspace, view).catch(asProblem)),
      ...(view.online ? await online(view).catch(asProblem) : {}),
    });
  }
  return statuses;
}
