import type { Engine } from '../../engine/engine.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { asPlainText, isBlank } from '../../values/parsing/convert.js';
import { asNumber, asText } from '../../values/value.js';
import type { ValueType } from '../../values/value-type.js';
import type { RawRows } from '../raw-rows.js';

/** The values of one look in a column. */
export interface Sighting {
  readonly count: number;
  /** The first of them, and where it stands. */
  readonly text: string;
  readonly place: string;
}

/** A way to sort values by their look: each takes the first whose test it passes. */
export interface Looks<Look extends string> {
  /** Decides which words stand for null. Those, and values that pass no test, are left out. */
  readonly type: ValueType;
  tests(text: Sql): readonly (readonly [Look, Sql])[];
}

export type Survey<Look extends string> = Map<Look, Sighting>;

/** Which looks each of the columns holds, over all the files or the first `limit` rows of each. */
export async function survey<Look extends string>(
  engine: Engine,
  files: readonly RawRows[],
  columns: readonly string[],
  looks: Looks<Look>,
  limit?: number,
): Promise<Survey<Look>[]> {
  const surveys = columns.map((): Survey<Look> => new Map());
  const text = sql`_hc_text`;
  const tests = looks.tests(text);
  const branches = list(tests.map(([look, test]) => sql`${test}, ${literal(look)}`));
  for (const { header, from, position, settings, place } of columns.length === 0 ? [] : files) {
    const cells = columns
      .map((name) => header.require(name))
      .map(({ value, type, shown }) => shown ?? asPlainText(value, type));
    const rows = await engine.query(
      sql`SELECT _hc_column, multiIf(${isBlank(text, 'String', looks.type)}, '', ${branches}, '') AS _hc_look,
  count() AS count, min(_hc_position) AS first, leftUTF8(argMin(${text}, _hc_position), 200) AS example
FROM (SELECT [${list(cells)}] AS _hc_cells, ${position} AS _hc_position FROM ${from}${limit ? sql` LIMIT ${limit}` : sql``})
ARRAY JOIN _hc_cells AS ${text}, arrayEnumerate(_hc_cells) AS _hc_column
GROUP BY _hc_column, _hc_look
ORDER BY first`,
      settings,
    );
    for (const row of rows) {
      const found = surveys[asNumber(row._hc_column) - 1];
      const look = tests.find(([name]) => name === row._hc_look)?.[0];
      if (!found || look === undefined) continue;
      const earlier = found.get(look) ?? { count: 0, text: asText(row.example), place: place(asNumber(row.first)) };
      found.set(look, { ...earlier, count: earlier.count + asNumber(row.count) });
    }
  }
  return surveys;
}

export function countOf<Look extends string>(found: Survey<Look>, ...looks: readonly Look[]): number {
  return looks.reduce((sum, look) => sum + (found.get(look)?.count ?? 0), 0);
}

export function holdsOnly<Look extends string>(found: Survey<Look>, ...looks: readonly Look[]): boolean {
  return [...found.keys()].every((look) => looks.includes(look));
}
