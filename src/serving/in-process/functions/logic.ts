import { type Argument, allAre, type Compute, type FunctionEntry, unary } from '../function-entry.js';
import { type EvaluatedType, type Scalar, truth, unsure } from '../scalars.js';

const isTrue = (value: Scalar | undefined): boolean => typeof value === 'bigint' && value !== 0n;

/** AND and OR with SQL's three values: one `decisive` argument settles the result, even beside a null. */
function connective(name: string, forms: readonly string[], decisive: boolean): FunctionEntry {
  const compute: Compute = (values) => {
    if (values.some((value) => value !== null && isTrue(value) === decisive)) return truth(decisive);
    return values.includes(null) ? null : truth(!decisive);
  };
  return { name, forms, readsNulls: true, prepare: (args) => (allAre(args, 'integer', 'null') ? compute : undefined) };
}

/** Whether each of these arguments becomes the result with no conversion but that of an integer to a float. */
export function areBranchesOf(args: readonly Argument[], result: EvaluatedType): boolean {
  if (result.kind === 'float') return allAre(args, 'float', 'integer', 'null');
  return args.every(({ type }) => {
    if (type.kind !== 'time' || result.kind !== 'time') return type.kind === 'null' || type.kind === result.kind;
    return type.tick === result.tick && type.max === result.max;
  });
}

/** The arguments are pairs of a condition and a value, and then the value for when no condition holds. */
function choice(name: string, forms: readonly string[]): FunctionEntry {
  return {
    name,
    forms,
    readsNulls: true,
    prepare(args, result) {
      const isCondition = (index: number): boolean => index % 2 === 0 && index < args.length - 1;
      const conditions = args.filter((_, index) => isCondition(index));
      const branches = args.filter((_, index) => !isCondition(index));
      if (!allAre(conditions, 'integer', 'null') || !areBranchesOf(branches, result)) return undefined;
      return (values) => {
        const at = values.findIndex((value, index) => isCondition(index) && isTrue(value));
        return values.at(at < 0 ? -1 : at + 1) ?? null;
      };
    },
  };
}

/** `CASE x WHEN ...`. Versions differ on a null `x`, on a repeated WHEN, and on one that the type of `x` cannot hold. */
const simpleCase: FunctionEntry = {
  name: 'caseWithExpression',
  forms: [
    'CASE $integer WHEN 1 THEN $same WHEN {0|-1|300} THEN $same {ELSE $same|} END',
    "CASE $text WHEN 'a' THEN {1|-2|0.5} WHEN 'é' THEN {2|300} {ELSE 0|ELSE $float|} END",
  ],
  readsNulls: true,
  prepare([subject, ...rest], result) {
    const isKey = (index: number): boolean => index % 2 === 0 && index < rest.length - 1;
    const keys = rest.filter((_, index) => isKey(index)).map(({ constant }) => constant);
    const type = subject?.type;
    const fits = (key: Scalar | undefined): boolean =>
      type?.kind === 'integer'
        ? typeof key === 'bigint' && key >= type.min && key <= type.max
        : type?.kind === 'text' && typeof key === 'string';
    const branches = rest.filter((_, index) => !isKey(index));
    if (!keys.every(fits) || new Set(keys).size < keys.length || !areBranchesOf(branches, result)) return undefined;
    return (values) => {
      const at = values[0] === null ? unsure() : keys.indexOf(values[0]);
      return values.at(at < 0 ? -1 : 2 * at + 2) ?? null;
    };
  },
};

export const LOGIC: readonly FunctionEntry[] = [
  connective(
    'and',
    ['$condition AND $condition', '$integer AND $condition AND $condition', '$same BETWEEN $same AND $same'],
    false,
  ),
  connective(
    'or',
    ['$condition OR $condition', '$condition OR $integer OR NULL', '$same NOT BETWEEN $same AND $same'],
    true,
  ),
  unary('not', 'NOT $condition', ['integer'], (value) => truth(!isTrue(value))),
  choice('if', ['if($condition, $same, $same)', 'if($integer, $number, {$number|NULL})']),
  choice('multiIf', ['CASE WHEN $condition THEN $same WHEN $condition THEN $same {ELSE $same|} END']),
  simpleCase,
  // Hindcast's own range checks call this. ClickHouse words the error.
  {
    name: 'throwIf',
    forms: ["throwIf(ifNull($integer = 7, false), 'seven')"],
    prepare: (args) => (allAre(args.slice(0, 1), 'integer') ? ([fails]) => (isTrue(fails) ? unsure() : 0n) : undefined),
  },
];
