import { keyColumns, VERSION } from '../../compiler/tables/columns.js';
import { onlineColumns } from '../../compiler/tables/online-table.js';
import type { View } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { subquery } from '../../sql/relation.js';
import { allOf, list, type Sql, sql } from '../../sql/sql.js';
import { keyBatches } from '../key-batches.js';
import { keyText, onlineNames, toCells } from '../online-row.js';
import type { Key } from '../online-store.js';
import type { Connection } from './connection.js';
import { decodeVersion, rowDecoder } from './row-codec.js';
import { checkHeader, HEADER_FIELD } from './view-hash.js';

const FIELDS_PER_CALL = 1000;
const CELLS_AT_ONCE = 100_000;

/** How many of a view's rows to hold in memory on their way to or from Redis. */
export function rowsAtOnce({ features }: View): number {
  return Math.max(FIELDS_PER_CALL, Math.floor(CELLS_AT_ONCE / (features.length + 8)));
}

/** The names of a hash's fields, in batches. */
type Fields = AsyncIterable<readonly string[]>;

async function* everyField(connection: Connection, hash: string): Fields {
  let cursor = '0';
  do {
    const [next, pairs] = await connection.run((redis) => redis.hscan(hash, cursor, 'COUNT', FIELDS_PER_CALL));
    cursor = next;
    yield pairs.filter((field, index) => index % 2 === 0 && field !== HEADER_FIELD);
  } while (cursor !== '0');
}

async function* fieldsOfKeys({ engine }: Workspace, keys: Sql): Fields {
  for await (const some of keyBatches(engine, keys, FIELDS_PER_CALL)) yield some.map(keyText);
}

/** The reverse of `keyText`. */
function parseKey(field: string): Key {
  return (field.match(/"(?:[^"\\]|\\.)*"|[^,]+/gs) ?? []).map((part) =>
    /^-?\d/.test(part) ? BigInt(part) : JSON.parse(part),
  );
}

/** Copies a hash's rows, or those of `keys`, to a staging table. Returns SQL that reads them after `FROM`. */
export async function stageRows(
  workspace: Workspace,
  connection: Connection,
  hash: string,
  view: View,
  keys?: Sql,
): Promise<Sql> {
  const table = await workspace.stageEmpty('online', onlineColumns(view));
  const decode = rowDecoder(
    view,
    view.features.map(({ name }) => name),
  );
  let waiting: Key[] = [];
  for await (const fields of keys ? fieldsOfKeys(workspace, keys) : everyField(connection, hash)) {
    const [header, ...stored] = await connection.run((redis) => redis.hmget(hash, HEADER_FIELD, ...fields));
    if (header) checkHeader(hash, header);
    for (const [index, text] of stored.entries()) {
      if (text === null) continue;
      waiting.push(
        toCells(view, { ...decode(text), key: parseKey(fields[index] ?? ''), version: decodeVersion(text) }),
      );
    }
    if (waiting.length < rowsAtOnce(view)) continue;
    await workspace.engine.insert(table, onlineNames(view), waiting);
    waiting = [];
  }
  await workspace.engine.insert(table, onlineNames(view), waiting);
  if (keys) return table;
  // HSCAN can return a field more than once, so keep only the newest row of each key.
  const each = view.keys.length > 0 ? list(keyColumns(view)) : allOf([]);
  return subquery(sql`SELECT * FROM ${table} ORDER BY ${VERSION} DESC LIMIT 1 BY ${each}`);
}
