import type { ExplainedLookup, Explanation } from '../../checks/explain/explain.js';
import type { TimelineRow } from '../../checks/explain/timeline.js';
import { rowText, shortTime, valueText } from '../../checks/wording.js';
import { grouped, plural } from '../../shared/wording.js';
import type { Row } from '../../values/value.js';
import { aligned } from '../print.js';

function heading({ from, kind, key, at, span, since, offset, until, where }: ExplainedLookup): string {
  const subject = `${from}${Object.keys(key).length > 0 ? ` for ${rowText(key)}` : ''}`;
  if (kind === 'table')
    return `${subject} at ${shortTime(at)}${since ? `, lookback ${span} (from ${shortTime(since)})` : ''}`;
  const bounds = `${since ? `${shortTime(since)} <= ` : ''}time < ${shortTime(until ?? at)}`;
  return `${subject}, window ${span ?? 'all'}${offset ? `, offset ${offset}` : ''}: ${bounds}${where ? `, where ${where}` : ''}`;
}

function verdict({ kind, rows, counts, at }: ExplainedLookup): string {
  if (rows.length === 0) return `This key has no ${kind === 'table' ? 'rows' : 'events'}.`;
  if (kind === 'events') return `${plural(counts.inside ?? 0, 'event')} inside.`;
  const newest = rows.findLast(({ mark }) => mark !== 'in the future' && mark !== 'not yet known');
  if (!newest) return `No match: every row is ${counts['not yet known'] ? 'not yet known or ' : ''}in the future.`;
  if (newest.mark !== 'matched') return `No match: the newest row is ${newest.mark}.`;
  const late = newest.created !== undefined && newest.created > at;
  const match = newest.time ? `The row of ${shortTime(newest.time)} matched.` : 'The row of this key matched.';
  return `${match}${late ? ' It was created after the time asked for, so --as-known would hide it.' : ''}`;
}

function rowCells({ mark, time, created, validUntil, values }: TimelineRow, at: string): string[] {
  return [
    mark === 'matched' || mark === 'inside' ? '>' : '',
    ...(time === undefined ? [] : [shortTime(time)]),
    mark === 'in the future' && time === at ? 'in the future (a window leaves out its end)' : mark,
    ...(created === undefined ? [] : [`created ${shortTime(created)}`]),
    ...(validUntil === undefined
      ? []
      : [validUntil === null ? 'valid for ever' : `valid until ${shortTime(validUntil)}`]),
    rowText(values),
  ];
}

function timeline({ rows, counts, at }: ExplainedLookup): string[] {
  const gap = (count: number): string[][] => (count > 0 ? [['', `(${grouped(count)} more)`]] : []);
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const reached = rows.reduce((sum, { skippedBefore }) => sum + skippedBefore + 1, 0);
  const cells = [...rows.flatMap((row) => [...gap(row.skippedBefore), rowCells(row, at)]), ...gap(total - reached)];
  return cells.length > 0 ? [aligned(cells, '  ')] : [];
}

function lookupText(lookup: ExplainedLookup, values: Row): string {
  const results = lookup.features.map((name) => {
    const value = valueText(values[name]);
    const isDefault = Object.hasOwn(lookup.defaults, name) && valueText(lookup.defaults[name]) === value;
    return `  ${name} = ${value}${isDefault ? ' (also the default, which fills a null)' : ''}`;
  });
  return [heading(lookup), ...timeline(lookup), `  ${verdict(lookup)}`, ...results].join('\n');
}

export function explanationText({ lookups, derived, values }: Explanation): string {
  const formulas = derived.map(({ name, sql }) => [`${name} = ${valueText(values[name])}`, `from ${sql}`]);
  return [
    ...lookups.map((lookup) => lookupText(lookup, values)),
    ...(formulas.length > 0 ? [`derived\n${aligned(formulas, '  ')}`] : []),
  ].join('\n\n');
}
