import type { CheckedTable } from '../checks/data/check.js';
import { checkLines } from '../checks/data/check-wording.js';
import type { FeatureDrift } from '../checks/drift/compare.js';
import type { Drift } from '../checks/drift/drift.js';
import { plural, share } from '../shared/wording.js';
import { tidy } from './chart.js';
import type { HtmlContext, HtmlTemplates } from './template-declarations.js';

type ObjectContext = HtmlContext<HtmlTemplates['object']>;
type DriftContext = NonNullable<ObjectContext['drift']>;

/** A card has room for this many bins. The others are drawn as one. */
const MAX_BINS = 13;

export function checkRows(checked: CheckedTable | undefined): ObjectContext['checks'] {
  return (checked ? checkLines(checked) : []).map(({ ok, subject, rule, found }) => ({
    status: ok ? 'passed' : 'failed',
    subject,
    rule,
    found,
  }));
}

/** A table's checks in two or three words, for the overview. */
export function checkSummary(checked: CheckedTable | undefined): { status: string; text: string } | undefined {
  if (!checked) return undefined;
  const lines = checkLines(checked);
  const failed = lines.filter(({ ok }) => !ok).length;
  return failed > 0
    ? { status: 'failed', text: `${failed} of ${lines.length} failed` }
    : { status: 'passed', text: `${lines.length} passed` };
}

function shownBins({ bins }: FeatureDrift, trainRows: number, rows: number): FeatureDrift['bins'] {
  if (bins.length <= MAX_BINS) return bins;
  const size = ({ train, current }: FeatureDrift['bins'][number]): number =>
    Math.max(train / trainRows, current / rows);
  const rest = bins.toSorted((a, b) => size(b) - size(a)).slice(MAX_BINS - 1);
  const sum = (side: 'train' | 'current'): number => rest.reduce((total, bin) => total + bin[side], 0);
  const pooled = { label: `${rest.length} more`, train: sum('train'), current: sum('current') };
  return [...bins.filter((bin) => !rest.includes(bin)), pooled];
}

function driftCard(feature: FeatureDrift, { trainRows, rows }: Drift): DriftContext['features'][number] {
  const { name, verdict, psi, unseen } = feature;
  const bins = shownBins(feature, trainRows, rows);
  const most = Math.max(...bins.flatMap(({ train, current }) => [train / trainRows, current / rows]));
  return {
    name,
    verdict,
    status: { stable: 'passed', drifted: 'failed', 'too few rows': 'unknown' }[verdict],
    psi: (psi ?? 0).toFixed(3),
    unseen: unseen?.rows ? plural(unseen.categories, 'unseen category', 'unseen categories') : undefined,
    bins: bins.map(({ label, train, current }) => ({
      label,
      train: tidy((100 * train) / trainRows / most),
      served: tidy((100 * current) / rows / most),
      trainShare: share(train, trainRows),
      servedShare: share(current, rows),
    })),
  };
}

export function driftSection(drift: Drift): DriftContext {
  return {
    train: `${plural(drift.trainRows, 'train row')} of ${drift.version}`,
    served: plural(drift.rows, 'served row'),
    features: drift.features.map((feature) => driftCard(feature, drift)),
  };
}
