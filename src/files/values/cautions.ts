import type { Engine } from '../../engine/engine.js';
import type { Reporter } from '../../shared/reporter.js';
import { quote } from '../../shared/wording.js';
import { type Sql, sql } from '../../sql/sql.js';
import { asPlainText, isTextType } from '../../values/parsing/convert.js';
import { baseType } from '../../values/sql-types.js';
import { isInstant } from '../../values/value-type.js';
import type { TypedRequest } from '../input.js';
import type { RawColumn, RawRows } from '../raw-rows.js';
import type { Wanted } from './load-rows.js';
import { readColumn } from './read-column.js';

/** A condition that is true where a time has digits below a microsecond. Undefined if its column cannot have them. */
function isFinerThanStored(column: RawColumn, request: Wanted & TypedRequest): Sql | undefined {
  const [up, down] = (['up', 'down'] as const).map(
    (rounding) => readColumn(column, { ...request, rounding }, { ...request.format, timezone: 'UTC' }, '').value,
  );
  const differs = sql`${up ?? sql`NULL`} != ${down ?? sql`NULL`}`;
  if (isTextType(column.type)) return sql`match(${asPlainText(column.value, column.type)}, '[0-9]{7}') AND ${differs}`;
  const isCoarse = /^(Date(32|AsDays)?$|DateTime(\(|$|64\([0-6]\b))/.test(baseType(column.type)) && !column.roundedUp;
  return isCoarse ? undefined : differs;
}

/** Warns of values that were read without an error, but perhaps not as the user expects. */
export async function warnOfColumns(
  engine: Engine,
  reporter: Reporter,
  label: string,
  files: readonly RawRows[],
  wanted: readonly Wanted[],
): Promise<void> {
  const inAnyRow = async (name: string, test: (column: RawColumn) => Sql | undefined): Promise<boolean> => {
    for (const { header, from, settings } of files) {
      const condition = test(header.require(name));
      if (condition && (await engine.query(sql`SELECT 1 FROM ${from} WHERE ${condition} LIMIT 1`, settings)).length > 0)
        return true;
    }
    return false;
  };
  for (const request of wanted) {
    const name = request.column;
    const columns = files.map(({ header }) => header.require(name));
    if (columns.some(({ duration = 1 }) => duration > 1))
      reporter.warn(`the column ${quote(name)} holds durations, which are read as nanoseconds whatever their unit.`);
    const isJsonField = columns.length > 0 && columns.every(({ malformed }) => malformed);
    if (isJsonField && !(await inAnyRow(name, ({ value }) => sql`${value} IS NOT NULL`)))
      reporter.warn(`no row of ${label} has a value at ${quote(name)}, so it is null in all. Is it spelled right?`);
    // Only the times of entity rows round down.
    if (!request.type || !isInstant(request.type) || request.rounding !== 'down' || request.key) continue;
    if (!(await inAnyRow(name, (column) => isFinerThanStored(column, request)))) continue;
    reporter.warn(
      `${label}: ${quote(name)} has times finer than a microsecond. They are rounded down and the times of features up, so a feature from the same microsecond is not matched, even at the same nanosecond. To match it, round both to microseconds.`,
    );
  }
}
