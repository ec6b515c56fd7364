import type { Audit } from '../../checks/audit/audit.js';
import type { AuditExample, AuditedFeature } from '../../checks/audit/audit-feature.js';
import { roughDuration, rowText, shortTime, valueText } from '../../checks/wording.js';
import { grouped, plural } from '../../shared/wording.js';
import { aligned } from '../print.js';

function countCells({ name, correct, leaked, stale, unexplained, reachSeconds }: AuditedFeature): string[] {
  const [median, max] = [reachSeconds?.median, reachSeconds?.max].map((seconds = 0) => roughDuration(seconds * 1000));
  return [
    name,
    ...[correct, leaked, stale, unexplained].map(grouped),
    reachSeconds ? `median ${median}, at most ${max}` : '',
  ];
}

function exampleCells({ verdict, row, entity, given, expected, valueFrom }: AuditExample): string[] {
  return [
    verdict,
    `row ${row}`,
    rowText(entity),
    `has ${valueText(given)}${valueFrom === undefined ? '' : `, the value of ${shortTime(valueFrom)}`}`,
    `should be ${valueText(expected)}`,
  ];
}

function details({ name, examples, ambiguous }: AuditedFeature): string[] {
  if (examples.length === 0) return [];
  const doubt = ambiguous > 0 ? `\n  ${plural(ambiguous, 'cell')} could be from a later or an earlier row.` : '';
  return [`${name}\n${aligned(examples.map(exampleCells), '  ')}${doubt}`];
}

export function auditText({ ok, rows, features, unchecked }: Audit): string {
  const total = (kind: AuditExample['verdict']): string =>
    `${grouped(features.reduce((sum, feature) => sum + feature[kind], 0))} ${kind}`;
  const header = [
    'feature',
    'correct',
    'leaked',
    'stale',
    'unexplained',
    features.some(({ leaked }) => leaked > 0) ? 'reach of the leaks' : '',
  ];
  const rounded = features.filter(({ decimals }) => decimals !== undefined);
  const cells = plural(rows * features.length, 'cell');
  const closing = [
    rounded.length > 0 &&
      `Compared to the file's decimals: ${rounded.map(({ name, decimals }) => `${name} (${decimals})`).join(', ')}.`,
    unchecked.length > 0 && `Not checked, as the file lacks them or their inputs: ${unchecked.join(', ')}.`,
    ok
      ? `Correct: ${cells} of ${cells}.`
      : `Of ${cells}: ${total('leaked')}, ${total('stale')}, ${total('unexplained')}.`,
  ];
  return [
    aligned([header, ...features.map(countCells)]),
    ...features.flatMap(details),
    closing.filter(Boolean).join('\n'),
  ].join('\n\n');
}
