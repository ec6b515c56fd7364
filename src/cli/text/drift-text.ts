import { type FeatureDrift, psiTerms } from '../../checks/drift/compare.js';
import type { Drift } from '../../checks/drift/drift.js';
import { grouped, plural, quote, share } from '../../shared/wording.js';
import { aligned } from '../print.js';

const BINS_SHOWN = 3;

function featureCells({ name, psi, trainNullShare, nullShare, unseen, rows, verdict }: FeatureDrift): string[] {
  return [
    name,
    psi?.toFixed(3) ?? '',
    `${share(trainNullShare, 1)}${nullShare === null ? '' : ` -> ${share(nullShare, 1)}`}`,
    unseen?.rows ? `${grouped(unseen.categories)}, in ${share(unseen.rows, rows)} of rows` : '',
    verdict === 'drifted' ? 'DRIFTED' : verdict,
  ];
}

/** The bins that add most to the PSI of a feature that has drifted, and any unseen categories. */
function details({ name, bins, rows, verdict, unseen }: FeatureDrift, trainRows: number): string[] {
  const terms = psiTerms(bins);
  const moved = bins
    .map((bin, index) => ({ ...bin, term: terms[index] ?? 0 }))
    .filter(({ term }) => verdict === 'drifted' && term > 0)
    .sort((a, b) => b.term - a.term)
    .slice(0, BINS_SHOWN)
    .map(({ label, train, current }) => [label, `${share(train, trainRows)} -> ${share(current, rows)}`]);
  const more = unseen && unseen.categories > unseen.examples.length ? ', ...' : '';
  const lines = [
    ...(moved.length > 0 ? [aligned(moved, '  ')] : []),
    ...(unseen?.rows ? [`  unseen: ${unseen.examples.map(quote).join(', ')}${more}`] : []),
  ];
  return lines.length > 0 ? [[name, ...lines].join('\n')] : [];
}

function verdicts({ features, threshold, trainRows, rows }: Drift): string[] {
  const having = (wanted: FeatureDrift['verdict']): FeatureDrift[] =>
    features.filter(({ verdict }) => verdict === wanted);
  const [drifted, stable, unjudged] = [having('drifted'), having('stable'), having('too few rows')];
  const needed = Math.max(...unjudged.map(({ rowsNeeded }) => rowsNeeded));
  const judged = plural(drifted.length + stable.length, 'feature');
  return [
    drifted.length > 0 && `Drifted, with a PSI above ${threshold}: ${drifted.map(({ name }) => name).join(', ')}.`,
    drifted.length === 0 && stable.length > 0 && `No PSI is above ${threshold}, in ${judged}.`,
    unjudged.length > 0 &&
      `Too few rows to judge ${plural(unjudged.length, 'feature')}: that takes ${grouped(needed)} on each side, and this compares ${plural(rows, 'row')} with ${grouped(trainRows)}.`,
  ].filter((line) => line !== false);
}

export function driftText(drift: Drift): string {
  const { version, trainRows, rows, features } = drift;
  if (features.length === 0) return `${version} has no feature to compare.`;
  const unseen = features.some((feature) => feature.unseen?.rows) ? 'unseen categories' : '';
  return [
    `${plural(rows, 'row')} against the ${plural(trainRows, 'train row')} of ${version}`,
    aligned([['feature', 'PSI', 'nulls', unseen, ''], ...features.map(featureCells)]),
    ...features.flatMap((feature) => details(feature, trainRows)),
    verdicts(drift).join('\n'),
  ].join('\n\n');
}
