import type { Engine } from '../../engine/engine.js';
import type { Distribution, Tally } from '../../registry/train-distributions.js';
import type { Sql } from '../../sql/sql.js';
import { tallyCategories, type Unseen } from '../../training/distributions/categories.js';
import { tallyRanges } from '../../training/distributions/ranges.js';
import type { Typed } from '../../values/value-type.js';
import { binLabels } from './bin-labels.js';

/** The share that stands in for that of an empty bin, whose logarithm would be infinite. */
const EMPTY_SHARE = 1e-4;
/** Chance alone gives a PSI of about the number of bins divided by the number of rows. */
const MIN_ROWS_PER_BIN = 10;
const MIN_ROWS = 100;

/** The number of train rows, and of compared rows, that fall in a bin. */
export interface DriftBin {
  readonly label: string;
  readonly train: number;
  readonly current: number;
}

export interface FeatureDrift extends Typed {
  readonly verdict: 'stable' | 'drifted' | 'too few rows';
  /** The population stability index. It is null, like `nullShare` and its change, when there is no row to compare. */
  readonly psi: number | null;
  /** The rows that were compared. */
  readonly rows: number;
  /** The rows that each side needs for a verdict. */
  readonly rowsNeeded: number;
  readonly trainNullShare: number;
  readonly nullShare: number | null;
  readonly nullShareChange: number | null;
  /** Only for a feature with categories, and only if the fit could keep all of them. */
  readonly unseen?: Unseen;
  /** Those that hold a row on either side. */
  readonly bins: readonly DriftBin[];
}

const total = ({ nulls, counts }: Tally): number => counts.reduce((sum, count) => sum + count, nulls);

/** Each bin's part of the PSI. */
export function psiTerms(bins: readonly DriftBin[]): number[] {
  const sharesOf = (side: 'train' | 'current'): number[] => {
    const rows = bins.reduce((sum, bin) => sum + bin[side], 0);
    return bins.map((bin) => bin[side] / rows || EMPTY_SHARE);
  };
  const before = sharesOf('train');
  return sharesOf('current').map((after, index) => {
    const expected = before[index] ?? EMPTY_SHARE;
    return (after - expected) * Math.log(after / expected);
  });
}

function judge(train: Distribution, current: Tally & { readonly unseen?: Unseen }, threshold: number): FeatureDrift {
  const [trainRows, rows] = [total(train), total(current)];
  const bins = [
    ...binLabels(train).map((label, at) => ({ label, train: train.counts[at] ?? 0, current: current.counts[at] ?? 0 })),
    { label: 'null', train: train.nulls, current: current.nulls },
  ].filter((bin) => bin.train + bin.current > 0);
  const psi = psiTerms(bins).reduce((sum, term) => sum + term, 0);
  const rowsNeeded = Math.max(MIN_ROWS, MIN_ROWS_PER_BIN * train.counts.slice(0, -1).filter(Boolean).length);
  const trainNullShare = train.nulls / trainRows;
  const ifAnyRows = (figure: number): number | null => (rows === 0 ? null : figure);
  return {
    name: train.name,
    type: train.type,
    verdict: Math.min(rows, trainRows) < rowsNeeded ? 'too few rows' : psi > threshold ? 'drifted' : 'stable',
    psi: ifAnyRows(psi),
    rows,
    rowsNeeded,
    trainNullShare,
    nullShare: ifAnyRows(current.nulls / rows),
    nullShareChange: ifAnyRows(current.nulls / rows - trainNullShare),
    unseen: current.unseen,
    bins,
  };
}

/** Compares the rows of `from`, which has each feature under its `storedName`, with their train distributions. */
export async function compareWithTrain(
  engine: Engine,
  from: Sql,
  features: readonly Distribution[],
  threshold: number,
): Promise<FeatureDrift[]> {
  const ranged = features.filter((feature) => 'edges' in feature);
  const tallies = await tallyRanges(engine, from, ranged);
  const drifts: FeatureDrift[] = [];
  for (const train of features) {
    const current = 'edges' in train ? tallies[ranged.indexOf(train)] : await tallyCategories(engine, from, train);
    if (current) drifts.push(judge(train, current, threshold));
  }
  return drifts;
}
