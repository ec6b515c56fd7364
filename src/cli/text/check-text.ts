import type { CheckedTable, CheckReport } from '../../checks/data/check.js';
import { checkLines } from '../../checks/data/check-wording.js';
import { rowText, shortTime } from '../../checks/wording.js';
import { grouped, plural } from '../../shared/wording.js';
import { aligned } from '../print.js';

function tableText(checked: CheckedTable, at: string): string {
  const { table, rows, laterRows, checks, problem } = checked;
  if (problem !== undefined) return `${table} could not be read: ${problem}`;
  const later = laterRows > 0 ? ` (${plural(laterRows, 'row is', 'rows are')} dated after ${shortTime(at)})` : '';
  const lines = checkLines(checked).map(({ ok, subject, rule, found }) => [ok ? 'ok' : 'FAILED', subject, rule, found]);
  const offenders = checks
    .filter(({ ok }) => !ok)
    .flatMap(({ column, check, offending, examples }) => [
      `  Rows that break ${check} of ${column}:`,
      ...examples.map((example) => `    ${rowText(example)}`),
      ...(offending > examples.length ? [`    and ${grouped(offending - examples.length)} more`] : []),
    ]);
  return [`${table}: ${plural(rows, 'row')}${later}`, aligned(lines, '  '), ...offenders].join('\n');
}

export function checkText({ at, tables }: CheckReport): string {
  if (tables.length === 0) return 'Nothing to check. Give a feature "checks", or a table "freshness", and apply.';
  const lines = tables.flatMap(checkLines);
  const failed = lines.filter(({ ok }) => !ok).length;
  const unread = tables.filter(({ problem }) => problem !== undefined).length;
  const verdict = [
    `${failed > 0 ? `Failed: ${failed}` : `Passed: ${lines.length}`} of ${plural(lines.length, 'check')}.`,
    ...(unread > 0 ? [`${plural(unread, 'table')} could not be read.`] : []),
  ];
  return [...tables.map((table) => tableText(table, at)), verdict.join(' ')].join('\n\n');
}
