import { type Case, numberedRows, type Outcome, stagesOf } from './case.js';

/** These add floats in another order than Spark does. Every other stage must agree exactly. */
const ROUNDING = /_scaler|imputer|target_encoder/;
const TOLERANCE = 1e-12;

/** A value without its storage: an integer is a number where it can be, and a vector's form follows from its size. */
function plain(value: any): any {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (Array.isArray(value)) return value.map(plain);
  if (value?.indices === undefined) return value;
  const [size, indices, values] = plain([value.size, value.indices, value.values]);
  if (size <= 16) return Array.from({ length: size }, (_, slot) => values[indices.indexOf(slot)] ?? 0);
  return [`${size} slots`, ...indices.map((slot: number, entry: number) => [slot, values[entry]])];
}

function same(ours: any, theirs: any, tolerance: number): boolean {
  if (Array.isArray(ours) && Array.isArray(theirs))
    return ours.length === theirs.length && ours.every((item, index) => same(item, theirs[index], tolerance));
  if (ours === theirs || Object.is(ours, theirs)) return true;
  return Number.isFinite(ours) && Number.isFinite(theirs) && Math.abs(ours - theirs) <= tolerance * Math.abs(ours);
}

function show(value: any): string {
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  return Object.is(value, -0) ? '-0' : String(value);
}

/**
 * A line for each thing on which the two sides disagree, as `what: ours | Spark's`. What is `fit`, something that a
 * stage learned, or a row, which is shown by its values.
 */
export function disagreements(one: Case, ours: Outcome, theirs: Outcome): string[] {
  const tolerance = stagesOf(one).some(({ kind }) => ROUNDING.test(kind)) ? TOLERANCE : 0;
  // The imputer keeps a column's type. We give a float32 by its shortest digits, and Python gets it widened.
  const single = one.types.x === 'float32' && stagesOf(one)[0]!.kind === 'imputer';
  const compare = (what: string, ...values: unknown[]) => {
    const [here, there] = plain(values);
    return same(single && typeof here === 'number' ? Math.fround(here) : here, there, tolerance)
      ? []
      : [`${what}: ${show(here)} | ${show(there)}`];
  };
  const resultOf = ({ rows }: Outcome, id: number) => {
    const result = rows![id]!;
    return Array.isArray(result) && result.length === 1 ? result[0] : result;
  };
  if (ours.fit !== theirs.fit) {
    const describe = (side: Outcome) => side.rows?.map((_, id) => resultOf(side, id)) ?? side.fit;
    return compare('fit', describe(ours), describe(theirs));
  }
  if (ours.fit !== 'fitted') return [];
  const learned = Object.entries(theirs.learned!).flatMap(([output, values]) =>
    Object.entries(values).flatMap(([key, value]) => compare(key, ours.learned![output]![key], value)),
  );
  const rows = numberedRows(one.later).flatMap(({ id, ...row }) =>
    compare(Object.values(row).map(show).join(', '), resultOf(ours, id), resultOf(theirs, id)),
  );
  return [...learned, ...rows];
}
