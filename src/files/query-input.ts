import { describe } from '../engine/describe.js';
import { isEngineError } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import { present } from '../shared/errors.js';
import { rememberQuerySecrets } from '../shared/secrets.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import type { ReadOptions } from '../values/read-options.js';
import { THROWN } from './engine-file.js';
import { Header, type Input } from './input.js';
import type { RawRows } from './raw-rows.js';
import { warnOfColumns } from './values/cautions.js';
import { findMisfit, selectRows } from './values/load-rows.js';
import { findPassThroughs, type PassThrough, passThroughType, wantedOf } from './values/pass-through.js';
import { checkTimezone } from './values/read-column.js';

interface QueryOptions extends ReadOptions {
  /** Its strings may be binary data, as in a user's query. In Hindcast's own tables, bytes are hexadecimal text. */
  readonly binary?: boolean;
}

/** The rows of a query on the store's own engine, in the order that it gives them. `from` can follow `FROM`. */
export async function openQuery(workspace: Workspace, from: Sql, label: string, options: QueryOptions): Promise<Input> {
  checkTimezone(options);
  rememberQuerySecrets(from.text);
  const { engine } = workspace;
  const described = await describe(engine, sql`SELECT * FROM ${from}`);
  const header = new Header(
    label,
    described.map(({ name, type }) => ({
      name,
      type,
      value: identifier('_hc_query', name),
      binary: options.binary && type.includes('String'),
    })),
  );
  const rows: RawRows = {
    header,
    // rowNumberInAllBlocks() would be moved below an ARRAY JOIN in the query, and repeat.
    from: sql`(SELECT *, row_number() OVER (ROWS UNBOUNDED PRECEDING) - 1 AS _hc_number FROM ${from}) AS _hc_query`,
    position: sql`_hc_number`,
    settings: { query_plan_remove_redundant_sorting: 0 },
    place: (position) => `${label}, row ${position + 1},`,
  };
  const passThroughs = new Map<string, PassThrough>();
  const passThrough = (name: string): PassThrough => present(passThroughs.get(name), 'type');
  const passThroughTypes = async (names: readonly string[]): Promise<Sql[]> => {
    const unknown = names.filter((name) => !passThroughs.has(name));
    for (const [name, found] of await findPassThroughs(engine, [rows], unknown, label, options))
      passThroughs.set(name, found);
    return names.map(passThrough).map(passThroughType);
  };
  return {
    label,
    columns: header.names,
    bytes: Infinity,
    find: (name) => header.find(name)?.name,
    passThroughTypes,
    valueTypeOf: (name) => passThroughs.get(name)?.type,
    async load(table, requests, { firstPosition = 0n, settings } = {}) {
      await passThroughTypes(requests.filter(({ type }) => !type).map(({ column }) => column));
      const wanted = requests.map((request) =>
        request.type ? request : wantedOf(request.column, passThrough(request.column)),
      );
      const select = selectRows(rows, wanted, options, label, firstPosition);
      try {
        await engine.execute(sql`INSERT INTO ${table}\n${select}`, { ...settings, ...rows.settings });
      } catch (error) {
        throw (isEngineError(error, THROWN) && (await findMisfit(engine, rows, wanted, options, label))) || error;
      }
      await warnOfColumns(engine, workspace.reporter, label, [rows], wanted);
    },
  };
}
