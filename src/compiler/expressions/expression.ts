import { identifier, list, type Sql, sql, userSql } from '../../sql/sql.js';
import { mentions, tokenize } from '../../sql/tokens.js';
import { asBinary, nullableType, plainType } from '../../values/sql-types.js';
import { isBinary, isScalar, itemType, type Typed } from '../../values/value-type.js';
import { guardOverflow } from './overflow/guard.js';
import { emptiedTexts, nullableCasts, type Read, type Rewrite, splitTexts, wideTimes } from './rewrites.js';

const TESTS_FOR_NULL = /^(null|isNull|isNotNull|ifNull|coalesce)$/i;
/** Functions that ClickHouse does not define for arrays with nullable items. */
const NEEDS_EVERY_ITEM = /^array(Sum|Avg|Product|CumSum\w*|Difference)$|(dotProduct|Distance|Norm)$/i;

/** A user's expression, ready to run. */
export interface Expression {
  readonly value: Sql;
  /** A condition under which the result is null, whatever `value` is. */
  readonly absent?: Sql;
}

/**
 * Rewrites a `where` or a derived feature's expression over `columns`, so that it cannot be silently wrong. Few
 * ClickHouse functions accept a nullable array, so they get a plain one, and a null array makes the result null. An
 * expression that tests for null itself gets the stored array. `overflow/` keeps integers from wrapping around, and
 * `rewrites.ts` has the other cases. `overflow: 'unguarded'` is for a caller that detects overflow by itself.
 */
export function prepareExpression(
  text: string,
  columns: readonly Typed[],
  overflow: 'guarded' | 'unguarded' = 'guarded',
): Expression {
  const tokens = tokenize(
    text,
    columns.map(({ name }) => name),
  );
  const named = mentions(tokens);
  const read = named.flatMap((mention): Read[] => {
    const type = mention.called ? undefined : columns.find(({ name }) => name === mention.name)?.type;
    return type ? [{ ...mention, type, column: identifier(mention.name) }] : [];
  });
  const rewrite = (rewrites: readonly Rewrite[]): Sql => {
    const replacements = new Map(rewrites);
    const pieces = tokens.map((token) => replacements.get(token)?.text ?? token.text);
    return userSql(overflow === 'guarded' ? guardOverflow(tokens, pieces, columns) : pieces.join(''));
  };
  const arrays = read.filter(({ type }) => !isScalar(type));
  const texts = splitTexts(read);
  const binaries = read
    .filter(({ type }) => isBinary(type))
    .map(({ token, column, type }): Rewrite => [token, asBinary(column, type)]);
  const rewrites = [...binaries, ...wideTimes(tokens, named, read), ...emptiedTexts(read), ...nullableCasts(tokens)];
  const testsForNull = named.some(({ name }) => TESTS_FOR_NULL.test(name));
  // The stored array of bytes holds hexadecimal text, so it is decoded even for an expression that tests for null.
  const storedBinaries = arrays
    .filter(({ type }) => isBinary(itemType(type)))
    .map(({ token, column, type }): Rewrite => {
      const items = asBinary(sql`CAST(${column} AS ${plainType(type)})`, type);
      return [token, sql`if(${column} IS NULL, NULL, CAST(${items} AS ${nullableType(type)}))`];
    });
  if (arrays.length + texts.length === 0 || testsForNull) {
    return { value: rewrite([...rewrites, ...storedBinaries]) };
  }

  const everyItem = named.some(({ name, called }) => called && NEEDS_EVERY_ITEM.test(name));
  const lacks = [...arrays, ...texts].flatMap(({ column, type }) => [
    sql`${column} IS NULL`,
    ...(everyItem && !isScalar(type) ? [sql`has(CAST(${column} AS ${plainType(type)}), NULL)`] : []),
  ]);
  const absent = sql`(${list(lacks, ' OR ')})`;
  const plain = arrays.map(({ token, column, type }): Rewrite => {
    const items = sql`CAST(${column} AS ${plainType(type)})`;
    return [token, asBinary(everyItem ? sql`CAST(${items} AS Array(${plainType(itemType(type))}))` : items, type)];
  });
  // A distance function fails on an empty array even in an `if` branch that is not taken. A lambda over an empty array
  // never runs, so the expression goes inside one.
  return {
    value: sql`arrayMap(_hc_once -> ${rewrite([...rewrites, ...plain])}, if(${absent}, [], [1]))[1]`,
    absent,
  };
}

/** The result of an expression that is not an array. */
export function scalarOf({ value, absent }: Expression): Sql {
  return absent ? sql`if(${absent}, NULL, ${value})` : value;
}
