import { list, type Sql, sql } from '../../sql/sql.js';

// ClickHouse prints a UInt256 by long division, which took as long as all the rest of a bulk write to Redis. Here the
// number is cut into 32-bit words, each word is multiplied by its weight written in base 10^8, and the products are
// added up with carries. No sum comes near 2^64.

const WORDS = 8;
const BASE = 10n ** 8n;
/** A UInt256 has up to 78 decimal digits, which are ten digits in `BASE`, printed two at a time. */
const PAIRS = 5;

/** The same text as `toString` of a UInt256 column. It defines aliases, so a SELECT can use it only once. */
export function decimalDigits(column: Sql): Sql {
  const words = Array.from({ length: WORDS }, (_, word) => word);
  const sum = (place: number): Sql => {
    const products = words.flatMap((word) => {
      const weight = (2n ** BigInt(32 * word) / BASE ** BigInt(place)) % BASE;
      const value =
        place === 0
          ? sql`(toUInt32(bitShiftRight(${column}, ${32 * word})) AS _hc_word_${word})`
          : sql`_hc_word_${word}`;
      return weight === 0n && place > 0 ? [] : [sql`${value} * toUInt64(${weight})`];
    });
    const terms = place === 0 ? products : [...products, sql`intDiv(_hc_sum_${place - 1}, ${BASE})`];
    return sql`(${terms.reduce((total, term) => sql`${total} + ${term}`)} AS _hc_sum_${place})`;
  };
  // Adding a leading 1, and cutting it off again, pads a pair to 16 digits.
  const pairs = Array.from(
    { length: PAIRS },
    (_, pair) =>
      sql`substring(toString(${BASE * BASE} + toUInt64(${sum(2 * pair + 1)} % ${BASE}) * ${BASE} + ${sum(2 * pair)} % ${BASE}), 2)`,
  );
  return sql`greatest(trim(LEADING '0' FROM concat(${list(pairs.reverse(), ',\n')})), '0')`;
}
