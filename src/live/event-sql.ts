import { jsonList } from '../aggregations/summaries/summary.js';
import type { CteList } from '../compiler/aggregations/cte-list.js';
import { EventColumns } from '../compiler/aggregations/event-columns.js';
import { offlineTable, type Site } from '../compiler/site.js';
import { TIME } from '../compiler/tables/columns.js';
import { type History, regroupedHistory } from '../compiler/tables/history.js';
import type { EventLog } from '../definitions/model.js';
import { list, type Sql, sql } from '../sql/sql.js';
import { keyTextSql, scalarJson } from '../stores/json-sql.js';
import { isFloat, itemType, type ValueType } from '../values/value-type.js';
import { type Layout, ownerOf } from './layout.js';

/** A value in its stored form, as JSON text. */
export function storedJson(value: Sql, type: ValueType): Sql {
  return scalarJson(value, isFloat(type) ? 'float64' : itemType(type));
}

/** The table that holds the history of a log that `isFed`. */
export const fedTable = (site: Site, log: EventLog): Sql => offlineTable(site, ownerOf(log));

/** The history of a log, given rows in the shape of `fedTable`. */
export function historyFrom(log: EventLog, from: Sql): History {
  const owned = { view: ownerOf(log), from, distinct: false };
  return owned.view === log ? owned : regroupedHistory(log, owned);
}

/** The parts of a `LiveEvent`, as columns of the CTE that `addCte` adds. */
export class EventSql {
  readonly columns: EventColumns;
  /** The key as `keyText`. */
  readonly key: Sql;
  readonly time: Sql;
  /** For each index of an event, its value and whether it counts. */
  readonly cells: readonly { readonly value: Sql; readonly test: Sql }[];
  /** The event as JSON text. */
  readonly text: Sql;
  /** False for an event that no aggregation counts, which is not kept online. */
  readonly matters: Sql;

  constructor({ log, cells, slots }: Layout) {
    const columns = new EventColumns(log);
    this.columns = columns;
    this.key = keyTextSql(log, columns.keys);
    this.time = columns.add('micros', sql`toUnixTimestamp64Micro(${TIME})`);
    const read = cells.map(({ feature, type }) => {
      const [value, test] = [type ? columns.value(feature) : sql`1`, columns.included(feature)];
      return { value, test, text: sql`if(${test}, ${type ? storedJson(value, type) : sql`'1'`}, 'null')` };
    });
    this.cells = [{ value: this.time, test: sql`true` }, ...read];
    this.text = jsonList([storedJson(this.time, 'int64'), ...read.map(({ text }) => text)]);
    const tests = slots.some(({ cell }) => cell === 0) ? [] : read.map(({ test }) => test);
    this.matters = tests.length === 0 ? sql`true` : sql`(${list(tests, ' OR ')})`;
  }

  /** `events` must hold the `whereFields` and `TIME`. */
  addCte(ctes: CteList, events: Sql): Sql {
    return this.columns.addCte(ctes, events);
  }
}
