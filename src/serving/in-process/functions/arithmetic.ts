import { allAre, areNumbers, type FunctionEntry, unary } from '../function-entry.js';
import { integer, truth, unsure } from '../scalars.js';

// exp, log, pow and the trigonometric functions are left out. Their last bit differs from JavaScript's.

function operator(
  name: string,
  forms: readonly string[],
  ofFloats: (a: number, b: number) => number,
  ofIntegers?: (a: bigint, b: bigint) => bigint,
): FunctionEntry {
  return {
    name,
    forms,
    prepare(args, result) {
      if (areNumbers(args) && result.kind === 'float') return ([a, b]) => ofFloats(Number(a), Number(b));
      const shiftsTime = result.kind === 'time' && allAre(args, 'time', 'interval');
      return ofIntegers && (shiftsTime || allAre(args, 'integer'))
        ? ([a, b]) => ofIntegers(integer(a), integer(b))
        : undefined;
    },
  };
}

function division(name: string, form: string, divide: (a: bigint, b: bigint) => bigint): FunctionEntry {
  return {
    name,
    forms: [form],
    readsNulls: true,
    prepare([left, right]) {
      if (left?.type.kind !== 'integer' || right?.type.kind !== 'integer') return undefined;
      // ClickHouse converts one operand to the type of the other, which wraps a value that only one of them holds.
      const wider = left.type.max >= right.type.max ? left.type : right.type;
      const { max } = wider;
      const min = wider.min === 0n ? 0n : wider.min + 1n;
      const limit = wider.min === 0n && (left.type.min < 0n || right.type.min < 0n) ? max / 2n : max;
      const lowest = left.type.min;
      return ([first, second]) => {
        // Dividing a null by zero is an error too.
        if (first === null || second === null) return second === 0n || second === -1n ? unsure() : null;
        const [a, b] = [integer(first), integer(second)];
        const fails = b === 0n || (b === -1n && a === lowest && a < 0n);
        return fails || a < min || b < min || a > limit || b > limit ? unsure() : divide(a, b);
      };
    },
  };
}

const NUMBERS = ['integer', 'float'] as const;
const INTERVAL = 'INTERVAL {1|36|-5} {SECOND|MINUTE|HOUR|DAY|WEEK}';

export const ARITHMETIC: readonly FunctionEntry[] = [
  operator(
    'plus',
    ['$number + $number', `$time + ${INTERVAL}`],
    (a, b) => a + b,
    (a, b) => a + b,
  ),
  operator(
    'minus',
    ['$number - $number', `$time - ${INTERVAL}`],
    (a, b) => a - b,
    (a, b) => a - b,
  ),
  operator(
    'multiply',
    ['$number * $number'],
    (a, b) => a * b,
    (a, b) => a * b,
  ),
  operator('divide', ['$number / $number', '$integer * $integer / $number'], (a, b) => a / b),
  division('intDiv', 'intDiv($integer, $integer)', (a, b) => a / b),
  division('modulo', '$integer % $integer', (a, b) => a % b),
  unary('negate', '- $number', NUMBERS, (x) => (typeof x === 'bigint' ? -x : -Number(x))),
  unary('abs', 'abs($number)', NUMBERS, (x) => (typeof x === 'bigint' ? (x < 0n ? -x : x) : Math.abs(Number(x)))),
  unary('sign', 'sign($number)', NUMBERS, (x) => (Number.isNaN(x) ? unsure() : BigInt(Math.sign(Number(x))))),
  unary('sqrt', 'sqrt($number)', NUMBERS, (x) => Math.sqrt(Number(x))),
  unary('isNaN', 'isNaN($number)', NUMBERS, (x) => truth(Number.isNaN(x))),
  unary('isFinite', 'isFinite($number)', NUMBERS, (x) => truth(Number.isFinite(Number(x)))),
  unary('isInfinite', 'isInfinite($number)', NUMBERS, (x) => truth(Math.abs(Number(x)) === Infinity)),
];
