import type { Model } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { requireApplied } from '../../registry/registry.js';
import type { Answer } from '../../retrieval/row-set.js';
import { type Selected, select } from '../../retrieval/select.js';
import { HindcastError } from '../../shared/errors.js';
import { plural } from '../../shared/wording.js';
import type { Column } from '../../sql/relation.js';
import { identifier, list, sql } from '../../sql/sql.js';
import { reportedType } from '../../values/sql-types.js';
import { LOG_ORDER, layoutOf, REQUEST_ID, REQUEST_ROW, REQUEST_TIME, storedColumns } from './layout.js';
import type { ServedOptions } from './read-log.js';
import { SERVED_VERSION, type ServedRows, servedRows, unionOf } from './served-rows.js';

const REQUEST_COLUMNS: readonly Column[] = [
  { name: 'request_id', stored: REQUEST_ID.text, type: 'string' },
  { name: 'request_row', stored: REQUEST_ROW.text },
  { name: 'request_time', stored: REQUEST_TIME.text, type: 'timestamp' },
  { name: 'version', stored: SERVED_VERSION.text, type: 'int32' },
];

/** No rows, with the columns that the service would log now, so that an empty file has the usual schema. */
async function noRows(workspace: Workspace, model: Model, { service }: ServedOptions): Promise<ServedRows> {
  const unless = (error: unknown): undefined => {
    if (!(error instanceof HindcastError) || error.kind !== 'input') throw error;
  };
  const bare: Selected = {
    model,
    fullFeatureNames: false,
    service: { name: service, time: '', lookups: [], inputs: [], derived: [], exclude: [], onlineLookback: 'ignore' },
  };
  // The service may be removed, or not fitted yet.
  const layout = layoutOf((await select(workspace, model, { service }).catch(unless)) ?? bare, { sample: 0 });
  const columns = storedColumns(layout).map(({ name, type }) => ({ name: identifier(name), type: reportedType(type) }));
  return unionOf([{ layout, from: await workspace.stageEmpty('served', columns), rows: 0 }]);
}

/** The logged rows of a service, in the order in which they were served. */
export async function served(workspace: Workspace, options: ServedOptions): Promise<Answer> {
  const { model } = await requireApplied(workspace);
  const logged = (await servedRows(workspace, model, options)) ?? (await noRows(workspace, model, options));
  const shown = logged.columns.filter(({ excluded }) => !excluded);
  const unused = (name: string): string =>
    shown.some((other) => other.name === name) ? unused(`served_${name}`) : name;
  const columns = [...REQUEST_COLUMNS.map((column) => ({ ...column, name: unused(column.name) })), ...shown];
  const selected = columns.map(({ name, stored }) => sql`_hc_served.${identifier(stored)} AS ${identifier(name)}`);
  return {
    select: sql`SELECT ${list(selected, ',\n')}
FROM ${logged.from} AS _hc_served
ORDER BY ${list(LOG_ORDER.map((column) => sql`_hc_served.${column}`))}`,
    columns,
    summary: { rows: logged.rows, lookups: [] },
    report: async () => workspace.reporter.info(plural(logged.rows, 'logged row')),
  };
}
