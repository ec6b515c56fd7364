import { literal, Sql, sql, userSql } from '../../sql/sql.js';
import type { Mention, Token } from '../../sql/tokens.js';
import { isText, isTime, type ValueType } from '../../values/value-type.js';

// Token rewrites for the cases where ClickHouse would silently give a wrong value for a user's expression.

export type Rewrite = readonly [Token, Sql];

/** A place where an expression names a column. */
export interface Read extends Mention {
  readonly type: ValueType;
  readonly column: Sql;
}

const CANNOT_BE_NULLABLE = /^'?(Nullable|LowCardinality|Array|Tuple|Map|Variant|Dynamic)\b/i;
/** These give a `Date` or a `DateTime`, which wrap outside the years 1970 to 2105. */
const NARROW_TIME = /^(toDate(Time)?|date|toStartOf\w+|toMonday|toLastDayOf\w+|last_day|date_?trunc|timeSlot)$/i;
/**
 * Functions that make an array from text. An array cannot be null, so given a null they split whatever text is stored
 * beneath the null flag.
 */
const SPLITS_TEXT =
  /^(splitBy\w+|string_to_array|(alpha)?tokens|ngrams|extract(All\w*|Groups|URLParameter(s|Names))|URL\w*Hierarchy|JSONExtract(Keys\w*|ArrayRaw\w*)?)$/i;

/** The index of the parenthesis that closes the one that is open at `from`. */
function closerOf(nonSpace: readonly Token[], from: number): number {
  let depth = 1;
  return nonSpace.findIndex(({ text }, index) => {
    if (index > from) depth += Number(text === '(') - Number(text === ')');
    return depth === 0;
  });
}

/** The first and last token of the type in `CAST(x AS T)`, `CAST(x, 'T')` or `x::T`, where one starts at `index`. */
function castType(nonSpace: readonly Token[], index: number): [Token?, Token?] {
  const [token, next, third, fourth] = nonSpace.slice(index, index + 4);
  if (token?.kind === 'word' && /^as$/i.test(token.text)) return [next, nonSpace[closerOf(nonSpace, index) - 1]];
  if (token?.text === ':' && next?.text === ':') {
    return [third, fourth?.text === '(' ? nonSpace[closerOf(nonSpace, index + 3)] : third];
  }
  if (!/^cast$/i.test(token?.text ?? '') || next?.text !== '(') return [];
  const end = closerOf(nonSpace, index + 1);
  return nonSpace[end - 2]?.text === ',' ? [nonSpace[end - 1], nonSpace[end - 1]] : [];
}

/**
 * Makes the target type of each cast nullable, so that a null stays null. Otherwise casting a null is an error, or
 * gives 0 once ClickHouse has JIT-compiled the expression.
 */
export function nullableCasts(tokens: readonly Token[]): Rewrite[] {
  const nonSpace = tokens.filter(({ kind }) => kind !== 'space');
  return nonSpace.flatMap((_, index): Rewrite[] => {
    const [first, last] = castType(nonSpace, index);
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

/** Wraps a quoted type name in `Nullable(...)`. `quoted` is the user's string token, so it is already escaped. */
function nullableName(quoted: string): Sql {
  return sql`concat('Nullable(', ${userSql(`'${widened(quoted.slice(1, -1))}'`)}, ')')`;
}

function widened(type: string): string {
  return type.replace(/^date$/i, 'Date32').replace(/^(datetime|timestamp)$/i, 'DateTime64(0)');
}

/**
 * Rewrites `toDate` to `toDate32`, unless the expression may subtract dates, which only `Date` allows. A time that is
 * still passed to a `NARROW_TIME` function gets a check that fails the query if it is out of range.
 */
export function wideTimes(tokens: readonly Token[], named: readonly Mention[], reads: readonly Read[]): Rewrite[] {
  const subtracts = tokens.some(({ text }) => text === '-');
  const widens = (name: string): boolean => !subtracts && /^(toDate|date)$/i.test(name);
  const calls = named.filter(({ name, called }) => called && widens(name));
  const guards = reads.flatMap(({ token, name, type, column, within }): Rewrite[] => {
    const narrow = within.findLast((call) => NARROW_TIME.test(call) && !widens(call));
    if (narrow === undefined || !isTime(type)) return [];
    const message = `${narrow}() takes only the years 1970 to 2105, and "${name}" has a value outside them. Use toDate32, makeDate32 or dateDiff.`;
    const outside = sql`ifNull(${column} < '1970-01-01' OR ${column} >= '2106-01-01', false)`;
    return [[token, sql`if(throwIf(${outside}, ${literal(message)}), NULL, ${column})`]];
  });
  return [...calls.map(({ token }): Rewrite => [token, sql`toDate32`]), ...guards];
}

/** The string columns that the expression passes to a `SPLITS_TEXT` function. */
export function splitTexts(reads: readonly Read[]): Read[] {
  return reads.filter(({ type, within }) => isText(type) && within.some((call) => SPLITS_TEXT.test(call)));
}

/** Replaces null with '' in each column that is passed directly to a `SPLITS_TEXT` function. */
export function emptiedTexts(reads: readonly Read[]): Rewrite[] {
  return splitTexts(reads)
    .filter(({ within }) => SPLITS_TEXT.test(within.at(-1) ?? ''))
    .map(({ token, column }) => [token, sql`ifNull(${column}, '')`]);
}
