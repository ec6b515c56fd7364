/** What to do about each family of ClickHouse's errors, by the name of its code. The first match counts. */
type Advice = readonly (readonly [codes: RegExp, advice: string])[];

/** The errors that a mistake in a query or an expression gives. */
const ON_USER_SQL: Advice = [
  [
    /^SYNTAX_ERROR$/,
    'Check that the SQL is one whole ClickHouse SELECT or expression, and how your shell or YAML quotes it.',
  ],
  [
    /^UNKNOWN_(TABLE|DATABASE)$/,
    'Check its name in your query or source. If the table is one of Hindcast\'s own, run "hindcast apply".',
  ],
  [
    /^(UNKNOWN_(IDENTIFIER|FUNCTION|AGGREGATE_FUNCTION|TYPE)|NO_SUCH_COLUMN_IN_TABLE|NOT_FOUND_COLUMN_IN_BLOCK)$/,
    'Check the name in your SQL. If an apply has just run, run the command again.',
  ],
  [
    /^(FILE_DOESNT_EXIST|CANNOT_STAT|CANNOT_OPEN_FILE|CANNOT_EXTRACT_TABLE_STRUCTURE)$/,
    'Check the path, and that the file can be read.',
  ],
  [/^ILLEGAL_DIVISION$/, 'Guard the divisor in your SQL, as in intDiv(a, nullIf(b, 0)).'],
  [
    /^(CANNOT_PARSE_|CANNOT_CONVERT_TYPE|CANNOT_READ_ARRAY|INCORRECT_DATA|ATTEMPT_TO_READ_AFTER_EOF|VALUE_IS_OUT_OF_RANGE|DECIMAL_OVERFLOW|CANNOT_INSERT_NULL)/,
    'Correct the value, or convert it in your SQL with a function that gives null for it, such as toInt64OrNull.',
  ],
  [
    /^(BAD_ARGUMENTS|ILLEGAL_TYPE_OF_ARGUMENT|NO_COMMON_TYPE|TYPE_MISMATCH|NUMBER_OF_ARGUMENTS|ARGUMENT_OUT_OF_BOUND|NOT_AN_AGGREGATE|ILLEGAL_AGGREGATION|CANNOT_COMPILE_REGEXP|SIZES_OF_ARRAYS)/,
    'Check the arguments of the functions in your query, "sql" or "where".',
  ],
];

const ON_THE_STORE: Advice = [
  // Hindcast writes the reasons of these itself, with the advice in them.
  [/^(FUNCTION_THROW_IF|MEMORY_LIMIT_EXCEEDED)/, ''],
  [
    /^(TIMEOUT_EXCEEDED|TOO_SLOW|TOO_MANY_(ROWS|BYTES)|QUOTA_EXCEEDED|SET_SIZE_LIMIT_EXCEEDED)/,
    "Take fewer rows or features at once, or ask an administrator to raise this limit for Hindcast's user.",
  ],
  [/^TOO_MANY_PARTS$/, 'Writes are arriving faster than ClickHouse merges them. Send fewer, larger batches.'],
  [
    /^TABLE_SIZE_EXCEEDS_MAX_DROP/,
    'Ask an administrator to drop the table, or to raise max_table_size_to_drop, and run the command again.',
  ],
  [/^QUERY_WAS_CANCELLED$/, 'Run the command again.'],
];

const UNFORESEEN =
  'If you use a query, "sql" or "where", check it, and run "hindcast plan". Otherwise try again, and if it still fails, please report it with the output of HINDCAST_DEBUG=1.';

export function mayComeFromUserSql(code: string): boolean {
  return ON_USER_SQL.some(([codes]) => codes.test(code));
}

/** Leaves out the parser's list of tokens, the generated statement, and advice that does not apply here. */
function shortReason(reason: string): string {
  return reason
    .replace(/failed at position \d+ \((.*?)\)(?: \(line \d+, col \d+\))?:.*/s, 'failed at "$1"')
    .replace(/ in scope (?:SELECT|WITH|\().*?(?=\. Maybe you meant|$)/s, '')
    .replace(/[.:] Note: .*/s, '')
    .replace(/: , errno: \d+, strerror: ([^:]*).*/s, ': $1');
}

/** ClickHouse's reason for an error, followed by what to do about it. */
export function withAdvice(code: string, reason: string): string {
  const advice = [...ON_USER_SQL, ...ON_THE_STORE].find(([codes]) => codes.test(code))?.[1] ?? UNFORESEEN;
  if (advice === '') return reason;
  const said = shortReason(reason).replace(/[.:]+$/, '');
  return `${said}${said.endsWith('?') ? '' : '.'} ${advice}`;
}
