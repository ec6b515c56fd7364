import { TIME } from '../../compiler/tables/columns.js';
import { type CheckName, checkValue, declaredChecks } from '../../definitions/field-checks.js';
import { type Field, type View, valueFields } from '../../definitions/model.js';
import { identifier, list, type Sql, sql } from '../../sql/sql.js';
import { plainArray, valueLiteral } from '../../values/sql-types.js';
import { asNumber, itemsOf, type Row, type Value } from '../../values/value.js';
import { isScalar, itemType } from '../../values/value-type.js';

const EXAMPLES = 5;

/** The result of one check of one feature or event column. */
export interface ValueCheck {
  readonly column: string;
  readonly check: CheckName;
  /** The bound, the share or the list of values, as text. */
  readonly limit: string;
  readonly ok: boolean;
  /** The rows that break the check. For `max_null_share`, the rows that are null. */
  readonly offending: number;
  /** The newest offending rows of a check that failed. Of an array, only the first offending item is given. */
  readonly examples: readonly Row[];
}

/** An aggregate over a view's rows, and how to read its result. */
export interface Probe {
  readonly select: Sql;
  read(result: Value, rows: number): ValueCheck;
}

/** Whether a value that is not null passes. NaN passes nothing. */
function passes(value: Sql, field: Field, check: CheckName): Sql {
  const constant = (stored: unknown): Sql => valueLiteral(checkValue(stored, field) ?? null, itemType(field.type));
  const { min, max, one_of: allowed = [] } = field.checks ?? {};
  if (check === 'min') return sql`${value} >= ${constant(min)}`;
  if (check === 'max') return sql`${value} <= ${constant(max)}`;
  // IN would compare floats by their bits, and so tell -0 from 0.
  return sql`has([${list(allowed.map(constant))}], ${value})`;
}

/** The condition that an offending row meets, and the value to show for it. */
function offence(field: Field, check: CheckName): { readonly when: Sql; readonly value: Sql } {
  const column = identifier(field.name);
  if (check === 'max_null_share') return { when: sql`${column} IS NULL`, value: sql`CAST(NULL AS Nullable(UInt8))` };
  const fails = (value: Sql): Sql =>
    sql`${value} IS NOT NULL AND NOT (${passes(sql`assumeNotNull(${value})`, field, check)})`;
  if (isScalar(field.type)) return { when: fails(column), value: column };
  const search = sql`_hc_item -> ${fails(sql`_hc_item`)}, ${plainArray(column, field.type)}`;
  return { when: sql`arrayExists(${search})`, value: sql`arrayFirst(${search})` };
}

/** The columns that tell a reader which row is meant. */
function identifying(view: View): { readonly name: string; readonly value: Sql }[] {
  const id = view.kind === 'events' && view.id !== undefined ? [view.id] : [];
  return [
    ...[...view.keys.map(({ name }) => name), ...id].map((name) => ({ name, value: identifier(name) })),
    ...(view.timestamp ? [{ name: view.timestamp.name, value: TIME }] : []),
  ];
}

/** One probe for each check of a view. Only the rows that meet `counted` are checked. */
export function valueProbes(view: View, counted: Sql): Probe[] {
  const shown = identifying(view);
  const newestFirst = view.timestamp ? sql`-toUnixTimestamp64Micro(${TIME})` : sql`0`;
  return valueFields(view).flatMap((field) =>
    declaredChecks(field).map(({ name: check, limit }): Probe => {
      const { when, value } = offence(field, check);
      const offends = sql`${counted} AND ${when}`;
      const example = sql`(${list([newestFirst, ...shown.map((column) => column.value), value])})`;
      const names = [...shown, field].map(({ name }) => name);
      return {
        select: sql`(countIf(${offends}), groupArraySortedIf(${EXAMPLES})(${example}, ${offends}))`,
        read(result, rows) {
          const [count, found] = itemsOf(result);
          const offending = asNumber(count);
          const allowedShare = check === 'max_null_share' ? (field.checks?.max_null_share ?? 0) : 0;
          const ok = offending === 0 || offending / rows <= allowedShare;
          const examples = (ok ? [] : itemsOf(found)).map((cells) =>
            Object.fromEntries(names.map((name, index) => [name, itemsOf(cells)[index + 1] ?? null])),
          );
          return { column: field.name, check, limit, ok, offending, examples };
        },
      };
    }),
  );
}
