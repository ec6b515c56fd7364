import { literal, Sql, sql, userSql } from '../../sql/sql.js';
import type { Mention, Token } from '../../sql/tokens.js';
import type { ValueType } from '../../values/value-type.js';

// Where ClickHouse would give a wrong value for a user's expression and say nothing, its tokens are replaced.

export type Mend = readonly [Token, Sql];

/** A place where an expression names a column. */
export interface Read extends Mention {
  readonly type: ValueType;
  readonly column: Sql;
}

const CANNOT_BE_NULLABLE = /^'?(Nullable|LowCardinality|Array|Tuple|Map|Variant|Dynamic)\b/i;
/** These give a `Date` or a `DateTime`, which wrap outside the years 1970 to 2105. */
const NARROW_TIME = /^(toDate(Time)?|date|toStartOf\w+|toMonday|toLastDayOf\w+|last_day|date_?trunc|timeSlot)$/i;
/** These make an array from text. An array cannot be null, so for a null they read whatever text lies under it. */
const SPLITS_TEXT =
  /^(splitBy\w+|string_to_array|(alpha)?tokens|ngrams|extract(All\w*|Groups|URLParameter(s|Names))|URL\w*Hierarchy|JSONExtract(Keys\w*|ArrayRaw\w*)?)$/i;

/** The place of the parenthesis that closes the one open at `from`. */
function closerOf(solid: readonly Token[], from: number): number {
  let depth = 1;
  return solid.findIndex(({ text }, index) => {
    if (index > from) depth += Number(text === '(') - Number(text === ')');
    return depth === 0;
  });
}

/** The first and last token of the type in `CAST(x AS T)`, `CAST(x, 'T')` or `x::T`, where one starts at `index`. */
function castType(solid: readonly Token[], index: number): [Token?, Token?] {
  const [token, next, third, fourth] = solid.slice(index, index + 4);
  if (token?.kind === 'word' && /^as$/i.test(token.text)) return [next, solid[closerOf(solid, index) - 1]];
  if (token?.text === ':' && next?.text === ':') {
    return [third, fourth?.text === '(' ? solid[closerOf(solid, index + 3)] : third];
  }
  if (!/^cast$/i.test(token?.text ?? '') || next?.text !== '(') return [];
  const end = closerOf(solid, index + 1);
  return solid[end - 2]?.text === ',' ? [solid[end - 1], solid[end - 1]] : [];
}

/** A cast of a null is an error, and 0 once ClickHouse has compiled the expression. To a nullable type, it is null. */
export function nullableCasts(tokens: readonly Token[]): Mend[] {
  const solid = tokens.filter(({ kind }) => kind !== 'space');
  return solid.flatMap((_, index): Mend[] => {
    const [first, last] = castType(solid, index);
    if (!first || !last || CANNOT_BE_NULLABLE.test(first.text)) return [];
    if (first.kind === 'string') return [[first, nullableName(first.text)]];
    if (first.kind !== 'word' || !/^(\w+|\))$/.test(last.text)) return [];
    const opened = sql`Nullable(${new Sql(first === last ? widened(first.text) : first.text)}`;
    return first === last
      ? [[first, sql`${opened})`]]
      : [
          [first, opened],
          [last, sql`${new Sql(last.text)})`],
        ];
  });
}

/** `quoted` is a string token, so its escapes are the user's own. */
function nullableName(quoted: string): Sql {
  return sql`concat('Nullable(', ${userSql(`'${widened(quoted.slice(1, -1))}'`)}, ')')`;
}

function widened(type: string): string {
  return type.replace(/^date$/i, 'Date32').replace(/^(datetime|timestamp)$/i, 'DateTime64(0)');
}

/**
 * `toDate` becomes `toDate32`, unless the expression may subtract dates, which only the narrow type allows. A time that
 * still goes to a narrow function stops the query if it is out of that range.
 */
export function wideTimes(tokens: readonly Token[], named: readonly Mention[], reads: readonly Read[]): Mend[] {
  const subtracts = tokens.some(({ text }) => text === '-');
  const widens = (name: string): boolean => !subtracts && /^(toDate|date)$/i.test(name);
  const calls = named.filter(({ name, called }) => called && widens(name));
  const guards = reads.flatMap(({ token, name, type, column, within }): Mend[] => {
    const narrow = within.findLast((call) => NARROW_TIME.test(call) && !widens(call));
    if (narrow === undefined || (type !== 'date' && type !== 'timestamp')) return [];
    const message = `${narrow}() takes only the years 1970 to 2105, and "${name}" has a value outside them. Use toDate32, makeDate32 or dateDiff.`;
    const outside = sql`ifNull(${column} < '1970-01-01' OR ${column} >= '2106-01-01', false)`;
    return [[token, sql`if(throwIf(${outside}, ${literal(message)}), NULL, ${column})`]];
  });
  return [...calls.map(({ token }): Mend => [token, sql`toDate32`]), ...guards];
}

/** The text columns that are made into an array. */
export function splitTexts(reads: readonly Read[]): Read[] {
  return reads.filter(({ type, within }) => type === 'string' && within.some((call) => SPLITS_TEXT.test(call)));
}

/** A null that is split counts as empty text. */
export function emptiedTexts(reads: readonly Read[]): Mend[] {
  return splitTexts(reads)
    .filter(({ within }) => SPLITS_TEXT.test(within.at(-1) ?? ''))
    .map(({ token, column }) => [token, sql`ifNull(${column}, '')`]);
}
