import type { Verification } from '../../checks/verify/verify.js';
import type { Difference, VerifiedLookup } from '../../checks/verify/verify-lookup.js';
import type { VerifiedOutputs } from '../../checks/verify/verify-serving.js';
import { rowText, shortTime, valueText } from '../../checks/wording.js';
import { grouped, plural } from '../../shared/wording.js';
import { aligned } from '../print.js';

const MAX_VALUE_LENGTH = 200;

const ADVICE: Readonly<Record<Difference['verdict'], string>> = {
  'not materialized yet': 'Run "hindcast materialize", or excuse recent rows with --allow-lag.',
  missing: 'Rows arrived late or were lost online. Run "hindcast materialize", with --full if they stay missing.',
  different: 'History changed, or rows were pushed online only. "hindcast materialize --full" rebuilds from history.',
};

/** Truncates a long value, such as a vector. The JSON output has it in full. */
export function brief(text: string): string {
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}...` : text;
}

function differenceText(from: string, { verdict, key, onlineTime, historicalTime, features }: Difference): string {
  const rowOf = (time: string | undefined): string => (time === undefined ? '' : ` (row of ${shortTime(time)})`);
  const values = features.map(({ name, online, historical }) => [
    name,
    `online ${brief(valueText(online))}${rowOf(onlineTime)}`,
    `historical ${brief(valueText(historical))}${rowOf(historicalTime)}`,
  ]);
  return `${`${from} ${rowText(key)}`.trimEnd()}: ${verdict}\n${aligned(values, '  ')}`;
}

function outputsText({ names, inputs, rows, equal, different, skipped, refused }: VerifiedOutputs): string {
  const counts = Object.entries({
    equal,
    different,
    'skipped as their features differ': skipped,
    'refused by both': refused,
  })
    .filter(([name, count]) => count > 0 || name === 'equal')
    .map(([name, count]) => `${grouped(count)} ${name}`);
  const given = Object.keys(inputs).length > 0 ? ` with ${rowText(inputs)}` : '';
  return `Served ${names.join(', ')} for ${plural(rows, 'row')}${given}: ${counts.join(', ')}.`;
}

/** A span in its two largest units, such as `3h 20m`. */
function ageText(seconds: number): string {
  const parts = [
    `${Math.floor(seconds / 86_400)}d`,
    `${Math.floor(seconds / 3600) % 24}h`,
    `${Math.floor(seconds / 60) % 60}m`,
    `${Math.floor(seconds) % 60}s`,
  ];
  const first = parts.findIndex((part) => !part.startsWith('0'));
  return first < 0
    ? 'under 1s'
    : parts
        .slice(first, first + 2)
        .filter((part) => !part.startsWith('0'))
        .join(' ');
}

function stalenessText({ from, stale }: VerifiedLookup): string[] {
  if (!stale) return [];
  const keys = `${grouped(stale.keys)} of ${plural(stale.ofKeys, 'key')}`;
  return [`${from} is served as it was ${ageText(stale.seconds)} ago: ${keys} would have other values now.`];
}

export function verificationText({ ok, lookups, outputs }: Verification): string {
  const header = ['table', 'keys', 'equal', 'excused', 'not materialized yet', 'missing', 'different', 'as of'];
  const counts = lookups.map(({ from, keys, equal, excused, notMaterialized, missing, different, comparedAt }) => [
    from,
    ...[keys, equal, excused, notMaterialized, missing, different].map(grouped),
    shortTime(comparedAt),
  ]);
  const verdicts = new Set(lookups.flatMap(({ examples }) => examples.map(({ verdict }) => verdict)));
  const advice = [...verdicts].map((verdict) => `\n  ${verdict}: ${ADVICE[verdict]}`);
  const agreement = lookups.some(({ stale }) => stale?.keys)
    ? 'Served aggregations are stale, and match history only as of their last materialize. Run "hindcast materialize".'
    : 'Online and historical values agree.';
  return [
    lookups.length > 0 && aligned([header, ...counts]),
    lookups.flatMap(({ from, examples }) => examples.map((example) => differenceText(from, example))).join('\n'),
    outputs &&
      [outputsText(outputs), ...outputs.examples.map((example) => differenceText('served', example))].join('\n'),
    lookups.flatMap(stalenessText).join('\n'),
    ok ? agreement : `Online and historical values differ.${advice.join('')}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}
