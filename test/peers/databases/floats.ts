/** Doubles that need all 17 digits, over a wide range of sizes, and the extremes. */
export const DOUBLES = [
  ...Array.from({ length: 2000 }, (_, index) => Math.sin(index + 1) * 10 ** ((index % 61) - 30)),
  ...[0.1 + 0.2, 1.234, Number.MAX_VALUE, Number.MIN_VALUE],
];

export const DOUBLE_IDS = DOUBLES.map((_, index) => `k${index}`);

/** The rows for an INSERT: a key, and the double as text. */
export const DOUBLE_ROWS = DOUBLES.map((value, index) => `('${DOUBLE_IDS[index]}', '${value}')`).join(', ');
