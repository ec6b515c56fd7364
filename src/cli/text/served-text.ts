import { CAUSES, type Cause } from '../../checks/served/cause-names.js';
import type { ServedDifference } from '../../checks/served/tally.js';
import type { ServedFeature, ServedVerification } from '../../checks/served/verify-served.js';
import { rowText, shortTime, valueText } from '../../checks/wording.js';
import { grouped, plural, share } from '../../shared/wording.js';
import { aligned } from '../print.js';
import { brief } from './verification-text.js';

const MEANING: Readonly<Record<Cause, string>> = {
  unexplained:
    'None of the known causes fits. History may have been corrected or filled in since, or a push may have replaced a row online only.',
  'only online': 'History has no such row. It was pushed online only, or has left its source since.',
  ahead: "The row that was served is dated or created after the request's time, so training would not have seen it.",
  'lookback ignored': 'The row was older than the lookback. Set "online_lookback: enforce" to hide it online too.',
  behind: 'The online store was behind history. Materialize more often, or excuse a delay with --allow-lag.',
  excused: 'The online store was behind, by no more than --allow-lag.',
};

function exampleText(name: string, example: ServedDifference): string {
  const { cause, key, time, requestId, version, served, historical, onlineTime } = example;
  const request = `request ${requestId}${version === undefined ? '' : `, version ${version}`}`;
  const row = onlineTime === undefined ? '' : ` (row of ${shortTime(onlineTime)})`;
  return [
    `${`${name} ${brief(rowText(key))}`.trimEnd()} at ${shortTime(time)} (${request}): ${cause}`,
    `  served ${brief(valueText(served))}${row}, historical ${brief(valueText(historical))}`,
  ].join('\n');
}

function featureCells({ name, rows, different, causes }: ServedFeature): string[] {
  const counts = Object.entries(causes).map(([cause, count]) => `${grouped(count)} ${cause}`);
  return [name, grouped(rows), grouped(different), share(different, rows), counts.join(', ')];
}

/** Why no row was compared. Undefined if some were. */
export function whyNoneCompared({ service, rows, notCompared }: ServedVerification): string | undefined {
  if (rows > 0) return undefined;
  return notCompared.length > 0
    ? `every logged row of ${service} read something that has been removed or redefined. Verify again once it has served new rows.`
    : `the log of ${service} has no rows to compare. See "hindcast served --service ${service}", and check any --from, --to and --request-id.`;
}

function verdictOf({ rows, different, excused }: ServedVerification): string {
  if (rows === 0) return 'No served row was compared.';
  if (different > 0) return `Served values differ from history in ${grouped(different)} of ${plural(rows, 'row')}.`;
  const lagging = excused > 0 ? `, but for ${grouped(excused)} within the allowed lag` : '';
  return `Served values agree with history in ${plural(rows, 'row')}${lagging}.`;
}

export function servedText(verification: ServedVerification): string {
  const { features, notCompared } = verification;
  const found = CAUSES.filter((cause) => features.some(({ causes }) => causes[cause]));
  return [
    features.length > 0 &&
      aligned([['feature', 'rows', 'different', 'share', 'causes'], ...features.map(featureCells)]),
    features.flatMap(({ name, examples }) => examples.map((example) => exampleText(name, example))).join('\n'),
    notCompared
      .map(
        ({ rows, reason }) => `Not compared, as the definitions have changed since: ${plural(rows, 'row')}; ${reason}.`,
      )
      .join('\n'),
    [verdictOf(verification), ...found.map((cause) => `  ${cause}: ${MEANING[cause]}`)].join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}
