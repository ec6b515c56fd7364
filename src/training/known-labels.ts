import { LABEL_STATE, LabelState } from '../compiler/lookups/label-outcome.js';
import type { Features } from '../retrieval/historical.js';
import { unknownLabels } from '../retrieval/label.js';
import type { Selected } from '../retrieval/select.js';
import { HindcastError } from '../shared/errors.js';
import type { Reporter } from '../shared/reporter.js';
import { plural, quote } from '../shared/wording.js';
import { subquery } from '../sql/relation.js';
import { sql } from '../sql/sql.js';
import type { Part } from './split.js';

/** The rows to fit on: all of them, but for those whose computed label is not known. Says how many those are. */
export function withKnownLabels(reporter: Reporter, selected: Selected, { relation, summary }: Features): Part {
  const { label, rows } = summary;
  if (!label) return { from: relation.from, rows };
  const unknown = unknownLabels(selected, label);
  if (label.known === 0) {
    const advice =
      label.pending > 0 && label.until !== null
        ? ' Choose earlier times, or pass --labels-until if the log is complete up to a later one.'
        : '';
    throw new HindcastError(
      `no row has a label to fit on. There ${rows === 1 ? 'is' : 'are'} ${unknown.join(', and ')}.${advice}`,
    );
  }
  for (const phrase of unknown) reporter.info(`Left out ${phrase}.`);
  if (label.empty > 0) {
    reporter.warn(
      `the label ${quote(label.name)} is null in ${plural(label.empty, 'row')} with too few values in the horizon. Their outcome is known, so they are kept.`,
    );
  }
  const known = sql`SELECT * FROM ${relation.from} WHERE ${LABEL_STATE} = ${LabelState.known}`;
  return { from: subquery(known), rows: label.known };
}
