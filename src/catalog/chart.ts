import { grouped, plural, share } from '../shared/wording.js';
import { hasWholePositions, valueAt } from '../values/number-line.js';
import type { Value } from '../values/value.js';
import { isInstant, isScalar, type ValueType } from '../values/value-type.js';
import type { FeatureProfile, Histogram } from './profile.js';

/** A feature's profile as the page draws it. Sizes are percentages. */
export interface Chart {
  readonly nulls: string;
  readonly histogram?: {
    readonly bars: readonly { x: number; y: number; width: number; height: number; title: string }[];
    readonly low: string;
    /** The value halfway along an axis that is not linear. */
    readonly middle: string | undefined;
    readonly high: string;
    readonly unit: string;
  };
  readonly categories?: readonly { label: string; width: number; share: string; other: boolean }[];
}

export const tidy = (size: number): number => Number(size.toFixed(2));

function axisLabel(value: Value, type: ValueType): string {
  if (isInstant(type)) return String(value).slice(0, 16).replace('T', ' ');
  if (typeof value === 'bigint') return grouped(value);
  if (typeof value !== 'number') return String(value);
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return value.toLocaleString('en-US', size >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
}

function binLabel({ edges }: Histogram, index: number, type: ValueType): string {
  const [start = 0, end = 0] = edges.slice(index);
  const ends = hasWholePositions(type) ? [Math.ceil(start), Math.ceil(end) - 1] : [start, end];
  return [...new Set(ends.map((edge) => axisLabel(valueAt(edge, type), type)))].join(' to ');
}

export function chartOf({ rows, nulls, distribution }: FeatureProfile, type: ValueType): Chart {
  const base = { nulls: rows === 0 ? 'no rows' : `${share(nulls, rows)} null` };
  if (!distribution) return base;
  if (distribution.kind === 'categories') {
    const { values, others } = distribution;
    const all = [...values, ...(others > 0 ? [{ value: 'all others', count: others }] : [])];
    const most = Math.max(...all.map(({ count }) => count));
    const categories = all.map(({ value, count }, index) => ({
      label: value === '' ? '""' : value,
      width: tidy((100 * count) / most),
      share: share(count, rows),
      other: index === values.length,
    }));
    return { ...base, categories };
  }
  const { counts, min, max, scale, edges } = distribution;
  const slot = 100 / counts.length;
  const bars = counts.flatMap((count, index) => {
    // A bar has a minimum height, so that a single outlier is visible.
    const height = tidy(Math.max(2, (100 * count) / Math.max(...counts)));
    const bar = { x: tidy(index * slot), y: tidy(100 - height), width: tidy(slot - 0.6), height };
    return count > 0 ? [{ ...bar, title: `${binLabel(distribution, index, type)}: ${plural(count, 'value')}` }] : [];
  });
  const unit = [...(isScalar(type) ? [] : ['length']), ...(scale === 'log' ? ['log scale'] : [])].join(', ');
  const halfway = edges[counts.length / 2] ?? 0;
  const middle = scale === 'log' ? axisLabel(hasWholePositions(type) ? Math.ceil(halfway) : halfway, type) : undefined;
  return { ...base, histogram: { bars, low: axisLabel(min, type), middle, high: axisLabel(max, type), unit } };
}
