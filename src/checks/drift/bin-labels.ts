import type { Distribution, RangeDistribution } from '../../registry/train-distributions.js';
import { hasWholePositions, valueAt } from '../../values/number-line.js';
import { isScalar, isText } from '../../values/value-type.js';
import { shortTime } from '../wording.js';

const MIN_DIGITS = 4;
const MAX_DIGITS = 17;

/** Prints positions with the fewest digits that keep the edges apart. */
function printerOf({ edges, type }: RangeDistribution): (position: number) => string {
  const rounded = (value: number, digits: number): number =>
    Math.abs(value) >= 10 ** digits && Math.abs(value) < 1e21 ? Math.round(value) : Number(value.toPrecision(digits));
  let digits = MIN_DIGITS;
  while (digits < MAX_DIGITS && new Set(edges.map((edge) => rounded(edge, digits))).size < new Set(edges).size)
    digits++;
  return (position) => {
    const value = valueAt(position, type);
    return typeof value === 'string' ? shortTime(value) : String(rounded(value, digits));
  };
}

function rangeLabels(distribution: RangeDistribution): string[] {
  const { edges, type } = distribution;
  if (edges.length === 0) return ['not null'];
  const print = printerOf(distribution);
  const isOpen = (index: number): boolean => edges[index] === edges[index + 1];
  const label = (low: number | undefined, high: number | undefined, index: number): string => {
    if (hasWholePositions(type)) {
      const first = low === undefined ? undefined : isOpen(index - 1) ? Math.ceil(low) : Math.floor(low) + 1;
      const last = high === undefined ? undefined : isOpen(index) ? Math.ceil(high) - 1 : Math.floor(high);
      if (first === undefined) return `≤ ${print(last ?? 0)}`;
      if (last === undefined) return `≥ ${print(first)}`;
      return first === last ? print(first) : `${print(first)} to ${print(last)}`;
    }
    if (low === undefined) return `${isOpen(index) ? '<' : '≤'} ${print(high ?? 0)}`;
    if (high === undefined) return `> ${print(low)}`;
    return low === high ? print(low) : `${print(low)} to ${print(high)}`;
  };
  const unit = isScalar(type) ? '' : 'length ';
  return [...edges, undefined].map((high, index) => `${unit}${label(edges[index - 1], high, index)}`);
}

/** A label for each of a distribution's `counts`. Text is quoted, so that no category can be taken for another bin. */
export function binLabels(distribution: Distribution): string[] {
  if ('edges' in distribution) return [...rangeLabels(distribution), 'NaN'];
  const { categories, type } = distribution;
  return [...categories.map((category) => (isText(type) ? JSON.stringify(category) : category)), 'all others'];
}
