import { onlineTable } from '../../compiler/site.js';
import { hasValidity, keyColumns, TIME, UNTIL } from '../../compiler/tables/columns.js';
import { onlineColumns } from '../../compiler/tables/online-table.js';
import type { View } from '../../definitions/model.js';
import type { Settings } from '../../engine/engine.js';
import type { Project } from '../../engine/workspace.js';
import { present } from '../../shared/errors.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { valueLiteral } from '../../values/sql-types.js';
import { asNumber, asText, type Row } from '../../values/value.js';
import { isInteger } from '../../values/value-type.js';
import { keyText } from '../online-row.js';
import type { Key, OnlineRow, Read, Reader } from '../online-store.js';

// The fixed cost of a statement is far greater than that of reading a few rows, so all views are read in one UNION ALL.
// Its branches must have the same columns. They reuse each other's columns where the types match, and fill the columns
// that they do not need with a constant.

const BRANCH = '_hc_read';
/** Starting threads takes longer than reading and writing a few granules. */
const ONE_THREAD: Settings = { max_threads: 1, output_format_parallel_formatting: 0 };
/** The optimizer costs more than it saves. The embedded engine uses the primary key without it. A server may not. */
const SETTINGS = { embedded: { ...ONE_THREAD, query_plan_enable_optimizations: 0 }, server: ONE_THREAD };

/** The SELECT of one read within the union, and the aliases of its columns. */
interface Branch {
  /** The SELECT without its WHERE clause. */
  readonly select: Sql;
  readonly key: readonly string[];
  readonly time: string;
  readonly until: string | undefined;
  readonly values: readonly string[];
}

function branchesOf({ site }: Project, reads: readonly Read[]): Branch[] {
  const shared = new Map<string, { readonly alias: string; readonly type: Sql }>();
  const placed = reads.map(({ view, features }) => {
    const stored = onlineColumns(view);
    const sources = new Map<string, Sql>();
    const place = (name: Sql): string => {
      const { type } = present(
        stored.find((column) => column.name.text === name.text),
        'online column',
      );
      let nth = 0;
      while (sources.has(shared.get(`${nth} ${type}`)?.alias ?? '')) nth++;
      const column = shared.get(`${nth} ${type}`) ?? { alias: `_hc_${shared.size}`, type };
      shared.set(`${nth} ${type}`, column);
      sources.set(column.alias, name);
      return column.alias;
    };
    return {
      view,
      sources,
      key: keyColumns(view).map(place),
      time: place(TIME),
      until: hasValidity(view) ? place(UNTIL) : undefined,
      values: features.map((name) => place(identifier(name))),
    };
  });
  return placed.map(({ view, sources, ...aliases }, index) => {
    const columns = [...shared.values()].map(
      ({ alias, type }) =>
        sql`${sources.get(alias) ?? sql`defaultValueOfTypeName(${literal(type.text)})`} AS ${identifier(alias)}`,
    );
    const select = sql`SELECT ${index} AS ${identifier(BRANCH)}, ${list(columns)} FROM ${onlineTable(site, view)} FINAL`;
    return { select, ...aliases };
  });
}

function keyFilter(view: View, keys: readonly Key[]): Sql {
  if (keys.length === 0) return sql`false`;
  if (view.keys.length === 0) return sql`true`;
  const constant = (key: Key): Sql => {
    const parts = view.keys.map(({ type }, index) => {
      const part = key[index] ?? null;
      return isInteger(type) ? sql`${BigInt(String(part))}` : valueLiteral(part, type);
    });
    return parts.length === 1 ? list(parts) : sql`(${list(parts)})`;
  };
  const test = keys.length === 1 && view.keys.length === 1 ? sql`=` : sql`IN`;
  return sql`(${list(keyColumns(view))}) ${test} (${list(keys.map(constant))})`;
}

function toOnlineRow({ time, until, values }: Branch, row: Row): OnlineRow {
  const end = until === undefined ? null : (row[until] ?? null);
  return {
    time: asText(row[time]),
    until: end === null ? null : asText(end),
    values: values.map((alias) => row[alias] ?? null),
  };
}

export function clickHouseReader(project: Project, reads: readonly Read[]): Reader {
  const branches = branchesOf(project, reads);
  const settings = SETTINGS[project.engine.kind];
  return async (keys) => {
    const selects = reads.map(
      ({ view }, index) =>
        sql`${present(branches[index], 'branch').select} WHERE ${keyFilter(view, keys[index] ?? [])}`,
    );
    const found = reads.map(() => new Map<string, OnlineRow>());
    for (const row of await project.engine.query(list(selects, '\nUNION ALL\n'), settings)) {
      const index = asNumber(row[BRANCH]);
      const branch = present(branches[index], 'branch');
      found[index]?.set(keyText(branch.key.map((alias) => row[alias] ?? null)), toOnlineRow(branch, row));
    }
    return found.map((rows, index) => keys[index]?.map((key) => rows.get(keyText(key))));
  };
}
