import { subquery } from '../../sql/relation.js';
import { identifier, list, literal, type Sql, sql } from '../../sql/sql.js';
import { DAY_MICROS, textOfDays, timestampOfMicros } from '../../values/parsing/local-time.js';
import { baseType } from '../../values/sql-types.js';
import { isList, type Value } from '../../values/value.js';
import type { DescribedColumn } from '../describe.js';

// ClickHouse 25.8 holds a time from any year, but prints one outside the years 1900 to 2299 on the first or the last
// day of those. These are the "far" times. For such a server, the query formats its times itself.

const EDGE_DAY = /^(?:1900-01-01|2299-12-31)T[\d:.]+Z$/;
/** The starts of 1900 and of 2299. */
const NEAR_MICROS = [-2_208_988_800_000_000n, 10_382_256_000_000_000n] as const;
const TIME_TYPE = /^DateTime64\(([0-6])\b/;

/** Whether the value is or holds a time that the server may have moved. */
export function mayBeMoved(value: Value): boolean {
  return isList(value) ? value.some(mayBeMoved) : typeof value === 'string' && EDGE_DAY.test(value);
}

/** A value with its times as RFC 3339 text. Undefined if its ClickHouse type holds no time that could be moved. */
function printed(value: Sql, type: string): Sql | undefined {
  const base = baseType(type);
  const itemType = /^Array\((.*)\)$/s.exec(base)?.[1];
  if (itemType !== undefined) {
    const item = printed(sql`_hc_item`, itemType);
    if (!item || !type.startsWith('Variant')) return item && sql`arrayMap(_hc_item -> ${item}, ${value})`;
    return sql`if(${value} IS NULL, NULL, arrayMap(_hc_item -> ${item}, variantElement(${value}, ${literal(base)})))`;
  }
  const decimals = Number(TIME_TYPE.exec(base)?.[1]);
  return Number.isNaN(decimals) ? undefined : timeText(value, decimals);
}

function timeText(value: Sql, decimals: number): Sql {
  const micros = sql`toUnixTimestamp64Micro(${value})`;
  const ofDay = sql`toInt64(positiveModulo(${micros}, ${DAY_MICROS}))`;
  const day = textOfDays(sql`intDiv(${micros} - ${ofDay}, ${DAY_MICROS})`);
  const clock = sql`substring(toString(${timestampOfMicros(ofDay)}), 12, ${decimals === 0 ? 8 : 9 + decimals})`;
  return sql`concat(${day}, 'T', ${clock}, 'Z')`;
}

/** `toJSONString` of a timestamp that is not null, for any year. Only a far time takes the slower way. */
export function timestampJson(value: Sql): Sql {
  const isNear = sql`toUnixTimestamp64Micro(${value}) BETWEEN ${NEAR_MICROS[0]} AND ${NEAR_MICROS[1]}`;
  return sql`if(${isNear}, toJSONString(${value}), concat('"', assumeNotNull(${timeText(value, 6)}), '"'))`;
}

/** The query, with the same rows in the same order, and each time as text. `columns` are those of its result. */
export function withTimesAsText(select: Sql, columns: readonly DescribedColumn[]): Sql {
  const replaced = columns.flatMap(({ name, type }) => {
    const text = printed(identifier('_hc_times', name), type);
    return text ? [sql`${text} AS ${identifier(name)}`] : [];
  });
  if (replaced.length === 0) return select;
  return sql`SELECT * REPLACE (${list(replaced)}) FROM ${subquery(select)} AS _hc_times SETTINGS query_plan_remove_redundant_sorting = 0`;
}
