import { type Sql, sql } from '../sql/sql.js';
import { floatLiteral } from '../values/types/floats.js';

const BINS = 24;
/** On an axis where the bulk of the values takes less than this part, a histogram is little more than one bar. */
const MIN_BULK_SPAN = 0.25;

/** What a first scan finds of a feature's positions. */
export interface Spread {
  readonly low: number;
  readonly high: number;
  /** The first decile, the median and the last decile of those that are not 0. Empty to keep the axis linear. */
  readonly bulk: readonly number[];
  /** The first decile of their absolute values. */
  readonly small: number;
  readonly whole: boolean;
}

/** The bins of a histogram. */
export interface Axis {
  readonly scale: 'linear' | 'log';
  /** Where each bin starts, and then where the last one ends. */
  readonly edges: readonly number[];
  /** The index of a position's bin, before it is rounded down. */
  steps(position: Sql): Sql;
}

const edgesOf = (bins: number, edge: (index: number) => number): number[] =>
  Array.from({ length: bins + 1 }, (_, index) => edge(index));

function linearAxis({ low, high, whole }: Spread): Axis {
  // Integers get bins of integer width, or some bins would cover more distinct values than others.
  const width = whole ? Math.ceil((high - low + 1) / BINS) : high / BINS - low / BINS;
  const bins = whole ? Math.ceil((high - low + 1) / width) : width > 0 ? BINS : 1;
  return {
    scale: 'linear',
    edges: edgesOf(bins, (index) => Math.min(low + index * width, whole ? high + 1 : high)),
    steps: (position) => sql`(${position} - ${floatLiteral(low)}) / ${floatLiteral(width || 1)}`,
  };
}

/**
 * An axis that is linear within about `unit` of `centre`, and logarithmic beyond, so it can hold 0 and negative values.
 * `span` is the part of it that the bulk takes.
 */
function logAxis({ low, high, bulk, whole }: Spread, centre: number, wanted: number): Axis & { readonly span: number } {
  const stretch = (position: number, by: number): number => Math.asinh((position - centre) / by);
  const from = whole ? low - 0.5 : low;
  const widthBy = (by: number): number => (stretch(high, by) - stretch(from, by)) / BINS;
  let unit = wanted;
  // A bin that is narrower than the step between integers would show as a gap.
  while (whole && unit > 0 && unit * widthBy(unit) < 1) unit *= 1.1;
  const [start, width] = [stretch(from, unit), widthBy(unit)];
  const inner = (index: number): number => centre + unit * Math.sinh(start + index * width);
  return {
    scale: 'log',
    span: (stretch(bulk.at(-1) ?? 0, unit) - stretch(bulk[0] ?? 0, unit)) / (width * BINS),
    edges: edgesOf(BINS, (index) => (index === 0 ? low : index < BINS ? inner(index) : whole ? high + 1 : high)),
    steps: (position) =>
      sql`(asinh((${position} - ${floatLiteral(centre)}) / ${floatLiteral(unit)}) - ${floatLiteral(start)}) / ${floatLiteral(width)}`,
  };
}

/**
 * A linear axis, unless a long tail or an outlier would squeeze the bulk of the values into a few bars. It is then
 * logarithmic around 0, which suits amounts, or else around the median, which suits a narrow bulk far from 0.
 */
export function chooseAxis(spread: Spread): Axis {
  const { low, high, bulk, small, whole } = spread;
  const [first = 0, median = 0, last = 0] = bulk;
  const range = high - low;
  const isSqueezed =
    (last - first) / range < MIN_BULK_SPAN || Math.min(median - first, last - median) / range < 1 / BINS;
  if (!(last > first && isSqueezed) || (whole && range < 2 * BINS)) return linearAxis(spread);
  const [aroundZero, aroundMedian] = [logAxis(spread, 0, small), logAxis(spread, median, (last - first) / 4)];
  const axis = aroundZero.span >= Math.min(MIN_BULK_SPAN, aroundMedian.span / 2) ? aroundZero : aroundMedian;
  return axis.span > 0 ? axis : linearAxis(spread);
}
