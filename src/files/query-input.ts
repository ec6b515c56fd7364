import { describe } from '../engine/describe.js';
import { isEngineError } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { rememberQuerySecrets } from '../shared/secrets.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import type { ReadOptions } from '../values/read-options.js';
import { THROWN } from './engine-file.js';
import { Header, type Input } from './input.js';
import type { RawRows } from './raw-rows.js';
import { findMisfit, selectRows } from './values/load-rows.js';
import { nativePassThrough, type PassThrough, passThroughType, wantedOf } from './values/pass-through.js';
import { checkTimezone } from './values/read-column.js';

/** The rows of a query on the store's own engine, in the order that it gives them. `from` can follow `FROM`. */
export async function openQuery(workspace: Workspace, from: Sql, label: string, options: ReadOptions): Promise<Input> {
  checkTimezone(options);
  rememberQuerySecrets(from.text);
  const { engine } = workspace;
  const described = await describe(engine, sql`SELECT * FROM ${from}`);
  const header = new Header(
    label,
    described.map(({ name, type }) => ({ name, type, value: identifier('_hc_query', name) })),
  );
  const rows: RawRows = {
    header,
    // rowNumberInAllBlocks() would be moved below an ARRAY JOIN in the query, and repeat.
    from: sql`(SELECT *, row_number() OVER (ROWS UNBOUNDED PRECEDING) - 1 AS _hc_number FROM ${from}) AS _hc_query`,
    position: sql`_hc_number`,
    settings: { query_plan_remove_redundant_sorting: 0 },
    place: (position) => `${label}, row ${position + 1},`,
  };
  const passThrough = (name: string): PassThrough => nativePassThrough(name, [header.require(name)], label);
  return {
    label,
    columns: header.names,
    bytes: Infinity,
    find: (name) => header.find(name)?.name,
    passThroughTypes: async (names) => names.map(passThrough).map(passThroughType),
    async load(table, requests, { firstPosition = 0n, settings } = {}) {
      const wanted = requests.map((request) =>
        request.type ? request : wantedOf(request.column, passThrough(request.column)),
      );
      const select = selectRows(rows, wanted, options, label, firstPosition);
      try {
        await engine.execute(sql`INSERT INTO ${table}\n${select}`, { ...settings, ...rows.settings });
      } catch (error) {
        throw (isEngineError(error, THROWN) && (await findMisfit(engine, rows, wanted, options, label))) || error;
      }
    },
  };
}
