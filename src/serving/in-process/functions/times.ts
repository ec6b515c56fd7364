import { type Argument, allAre, type Compute, type FunctionEntry, unary } from '../function-entry.js';
import { DAY, FIXED_UNITS, integer, type Scalar, SECOND, unsure } from '../scalars.js';

// Every time here is in UTC. A call that names a time zone has one argument more, and goes to ClickHouse.

const MAX_SHIFT = 50_000n * DAY;

/** How many whole units have passed since 1970. */
function unitsOf(time: bigint, unit: bigint): bigint {
  return time / unit - (time % unit < 0n ? 1n : 0n);
}

/** Before 1970, some of ClickHouse's functions round a fraction of a second up and others down. */
function timeOf(value: Scalar | undefined): bigint {
  const time = integer(value);
  return time < 0n && time % SECOND !== 0n ? unsure() : time;
}

const calendarOf = (time: bigint): Date => new Date(Number(time / 1000n));
const monthsOf = (date: Date): number => date.getUTCFullYear() * 12 + date.getUTCMonth();

function part(name: string, read: (date: Date) => number): FunctionEntry {
  return unary(name, `${name}($time)`, ['time'], (value) => BigInt(read(calendarOf(timeOf(value)))));
}

function start(name: string, unit: bigint): FunctionEntry {
  return unary(name, `${name}($time)`, ['time'], (value) => unitsOf(timeOf(value), unit) * unit);
}

/** Limits a function to arguments that have a time of day, since ClickHouse refuses it for a date. */
function ofClock(entry: FunctionEntry): FunctionEntry {
  const isDate = ({ type }: Argument): boolean => type.kind === 'time' && type.tick === DAY;
  return { ...entry, prepare: (args, result) => (args.some(isDate) ? undefined : entry.prepare(args, result)) };
}

function shift(name: string, unit: bigint): FunctionEntry {
  const compute: Compute = ([from, count]) => {
    if (count === null) return null;
    const by = integer(count) * unit;
    // A shift that overflows is an error even for a null time.
    if (by > MAX_SHIFT || by < -MAX_SHIFT) return unsure();
    return from === null ? null : integer(from) + by;
  };
  return {
    name,
    forms: [`${name}($time, $integer)`],
    readsNulls: true,
    prepare: ([time, count, zone]) =>
      time?.type.kind === 'time' && count?.type.kind === 'integer' && !zone ? compute : undefined,
  };
}

/** `dateDiff` counts the starts of a unit that lie between two times. Each of these numbers the units. */
const UNIT_NUMBERS = new Map<Scalar | undefined, (time: bigint) => bigint>([
  ['second', (time) => unitsOf(time, SECOND)],
  // ClickHouse numbers the minutes and hours before 1970 differently.
  ['minute', (time) => (time < 0n ? unsure() : time / (60n * SECOND))],
  ['hour', (time) => (time < 0n ? unsure() : time / (3600n * SECOND))],
  ['day', (time) => unitsOf(time, DAY)],
  // A week starts on Monday, and 1970 started on a Thursday.
  ['week', (time) => (time < 0n ? unsure() : (time + 3n * DAY) / (7n * DAY))],
  ['month', (time) => BigInt(monthsOf(calendarOf(time)))],
  ['quarter', (time) => BigInt(monthsOf(calendarOf(time))) / 3n],
  ['year', (time) => BigInt(calendarOf(time).getUTCFullYear())],
]);

const dateDiff: FunctionEntry = {
  name: 'dateDiff',
  forms: [...UNIT_NUMBERS.keys()].map((unit) => `dateDiff('${unit}', $time, $time)`),
  prepare([unit, ...times]) {
    const numberOf = times.length === 2 && allAre(times, 'time') ? UNIT_NUMBERS.get(unit?.constant) : undefined;
    return numberOf && (([, from, to]) => numberOf(timeOf(to)) - numberOf(timeOf(from)));
  },
};

export const TIMES: readonly FunctionEntry[] = [
  part('toYear', (date) => date.getUTCFullYear()),
  part('toQuarter', (date) => Math.floor(date.getUTCMonth() / 3) + 1),
  part('toMonth', (date) => date.getUTCMonth() + 1),
  part('toDayOfMonth', (date) => date.getUTCDate()),
  part('toDayOfWeek', (date) => date.getUTCDay() || 7),
  part('toDayOfYear', (date) => Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0)) / 86_400_000) + 1),
  ofClock(part('toHour', (date) => date.getUTCHours())),
  ofClock(part('toMinute', (date) => date.getUTCMinutes())),
  ofClock(part('toSecond', (date) => date.getUTCSeconds())),
  { ...start('toDate', DAY), forms: ['toDate($time - INTERVAL 1 DAY)'] },
  start('toDate32', DAY),
  start('toStartOfDay', DAY),
  ofClock(start('toStartOfHour', 3600n * SECOND)),
  unary('toUnixTimestamp', 'toUnixTimestamp($time)', ['time'], (value) => unitsOf(timeOf(value), SECOND)),
  ...[...FIXED_UNITS].flatMap(([unit, length]) => [shift(`add${unit}s`, length), shift(`subtract${unit}s`, -length)]),
  dateDiff,
];
