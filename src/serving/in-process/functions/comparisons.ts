import { parseInstant } from '../../../shared/instant.js';
import { type Argument, allAre, areNumbers, type FunctionEntry } from '../function-entry.js';
import { DAY, integer, type Scalar, text, truth, unsure } from '../scalars.js';

/** Negative, zero or positive as `a` is below, equal to or above `b`. NaN if either is NaN. */
type Order = (a: Scalar | undefined, b: Scalar | undefined) => number;

/** JavaScript compares a bigint with a number exactly, as ClickHouse does. */
const byValue: Order = (a, b) => {
  const [x, y] = [typeof a === 'number' ? a : integer(a), typeof b === 'number' ? b : integer(b)];
  return x < y ? -1 : x > y ? 1 : x >= y ? 0 : Number.NaN;
};

/** JavaScript's own order of strings is by UTF-16 units, which differs from that of UTF-8 bytes. */
const byBytes: Order = (a, b) => (a === b ? 0 : Buffer.compare(Buffer.from(text(a)), Buffer.from(text(b))));

/** Constant text that is compared with a time, if the type of that time holds it exactly. */
function timeOf({ constant }: Argument, { type }: Argument): bigint | undefined {
  if (typeof constant !== 'string' || type.kind !== 'time') return undefined;
  const format = type.tick === DAY ? /^[\d-]{10}$/ : /^[\d-]{10}( [\d:]{8})?$/;
  const time = format.test(constant) ? parseInstant(constant) : undefined;
  return time !== undefined && time >= type.min && time <= type.max && time % type.tick === 0n ? time : undefined;
}

export function orderOf(args: readonly Argument[]): Order | undefined {
  const [left, right] = args;
  if (!left || !right) return undefined;
  if (areNumbers(args)) return byValue;
  if (allAre(args, 'text')) return byBytes;
  if (left.type.kind === 'time' && right.type.kind === 'time') {
    // ClickHouse may convert one time to the type of the other, so both must lie in the range of both.
    const ranges = [left.type, right.type];
    const within = (time: bigint): boolean => ranges.every(({ min, max }) => time >= min && time <= max);
    return (a, b) => (within(integer(a)) && within(integer(b)) ? byValue(a, b) : unsure());
  }
  const [leftTime, rightTime] = [timeOf(left, right), timeOf(right, left)];
  return (leftTime ?? rightTime) === undefined ? undefined : (a, b) => byValue(leftTime ?? a, rightTime ?? b);
}

function comparison(name: string, symbol: string, holds: (order: number) => boolean): FunctionEntry {
  const isEquality = /^!?=$/.test(symbol);
  return {
    name,
    forms: [
      `$same ${symbol} $same`,
      `$number ${symbol} $number`,
      `$time ${symbol} '{2024-02-29|1969-12-31|1970-01-01 00:00:00|2024-02-29 23:59:59}'`,
    ],
    prepare(args) {
      const order = orderOf(args);
      // ClickHouse turns a chain of equalities into IN, which compares bits, so that -0.0 differs from 0 and NaN equals NaN.
      const isOdd = (value: Scalar): boolean => isEquality && (Object.is(value, -0) || Number.isNaN(value));
      return order && ((values) => (values.some(isOdd) ? unsure() : truth(holds(order(values[0], values[1])))));
    },
  };
}

function membership(name: string, keyword: string, wanted: boolean): FunctionEntry {
  return {
    name,
    forms: [
      `$integer ${keyword} {(1)|(0, -1, 255)|[2, 7]|(9223372036854775807, 3)}`,
      `$text ${keyword} {('a')|('', 'é', 'a, \\'b\\n')}`,
    ],
    prepare([value, set]) {
      const items = set?.items ?? [set?.constant];
      const itemType = value?.type.kind === 'integer' ? 'bigint' : value?.type.kind === 'text' ? 'string' : undefined;
      if (!items.every((item) => typeof item === itemType)) return undefined;
      const members = new Set(items);
      return ([found]) => truth(members.has(found) === wanted);
    },
  };
}

/** Which of two equal zeros wins, and whether NaN or null does, depends on the version and the settings. */
function extreme(name: string, direction: number): FunctionEntry {
  const isOdd = (value: Scalar): boolean => value === null || Object.is(value, -0) || Number.isNaN(value);
  return {
    name,
    forms: [`${name}($number, $number)`, `${name}($number, $number, $number)`],
    readsNulls: true,
    prepare: (args) =>
      areNumbers(args)
        ? (values) => (values.some(isOdd) ? unsure() : values.reduce((a, b) => (byValue(b, a) === direction ? b : a)))
        : undefined,
  };
}

export const COMPARISONS: readonly FunctionEntry[] = [
  comparison('equals', '=', (order) => order === 0),
  comparison('notEquals', '!=', (order) => order !== 0),
  comparison('less', '<', (order) => order < 0),
  comparison('lessOrEquals', '<=', (order) => order <= 0),
  comparison('greater', '>', (order) => order > 0),
  comparison('greaterOrEquals', '>=', (order) => order >= 0),
  membership('in', 'IN', true),
  membership('notIn', 'NOT IN', false),
  extreme('greatest', 1),
  extreme('least', -1),
];
