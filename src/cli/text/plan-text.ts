import type { FieldChange } from '../../deploy/diff.js';
import type { Change, Plan } from '../../deploy/plan.js';
import { plural } from '../../shared/wording.js';

const SIGNS = { add: '+', change: '~', remove: '-' };

/** GitHub refuses a comment of more than 65,536 characters. */
const MAX_MARKDOWN_LENGTH = 60_000;
const MAX_LISTED = 50;

function oneLine(text: string): string {
  return text.replace(/\s*\p{Cc}[\s\p{Cc}]*/gu, ' ').trim();
}

function title({ kind, name, renamedFrom }: Change): string {
  return `${kind} ${name}${renamedFrom === undefined ? '' : ` (renamed from ${renamedFrom})`}`;
}

function fieldLine({ field, before, after }: FieldChange): string {
  if (before === undefined) return oneLine(`+ ${field}: ${after}`);
  return oneLine(after === undefined ? `- ${field}: ${before}` : `~ ${field}: ${before} -> ${after}`);
}

function warningLines({ loses, changesServices }: Change): string[] {
  return [
    ...loses.map((loss) => oneLine(`! loses data: ${loss}`)),
    ...(changesServices.length > 0 ? [`! changes the values of: ${changesServices.join(', ')}`] : []),
  ];
}

function tally(changes: readonly Change[]): string {
  const count = (action: Change['action']): number => changes.filter((change) => change.action === action).length;
  return `${count('add')} to add, ${count('change')} to change, ${count('remove')} to remove`;
}

/** One line for each change, with its warnings. With `fields`, the changed settings are listed too. */
export function changeLines(changes: readonly Change[], fields: boolean): string[] {
  return changes.flatMap((change) => [
    `${SIGNS[change.action]} ${title(change)}`,
    ...[...(fields ? change.fields.map(fieldLine) : []), ...warningLines(change)].map((line) => `    ${line}`),
  ]);
}

function comparedWith(base: string): string {
  return `Compared with commit ${base.slice(0, 12)}, not with the store. Tables are taken to hold rows, and pipelines to be fitted.`;
}

function verdicts({ changes, conflicts, breaks, base }: Plan): string[] {
  const losing = changes.filter(({ loses }) => loses.length > 0).length;
  return [
    ...(losing > 0 ? [`Data is lost in ${plural(losing, 'change')}, so apply needs --allow-data-loss.`] : []),
    ...breaks.map((broken) => oneLine(`Breaks clients: ${broken}`)),
    ...conflicts.map((conflict) => oneLine(`Apply will be refused: ${conflict}`)),
    ...(base === undefined ? [] : [comparedWith(base)]),
  ];
}

function noChanges({ base }: Plan): string {
  return base === undefined
    ? 'No changes. The store matches the YAML.'
    : `No changes since commit ${base.slice(0, 12)}.`;
}

export function planAsText(plan: Plan): string {
  if (plan.changes.length === 0) return noChanges(plan);
  return [...changeLines(plan.changes, true), '', `Plan: ${tally(plan.changes)}.`, ...verdicts(plan)].join('\n');
}

/** Users' text goes only into a code block, where it cannot become a link, a mention or HTML. */
function fenced(lines: readonly string[]): string {
  const body = lines.join('\n');
  const fence = '`'.repeat((body.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), 3));
  return `${fence}diff\n${body}\n${fence}`;
}

function listed(heading: string, sentences: readonly string[]): string[] {
  if (sentences.length === 0) return [];
  const more = sentences.length > MAX_LISTED ? [`And ${sentences.length - MAX_LISTED} more.`] : [];
  return [heading, fenced([...sentences.slice(0, MAX_LISTED).map(oneLine), ...more])];
}

export function planAsMarkdown(plan: Plan): string {
  const { project, changes, conflicts, breaks, base } = plan;
  const heading = `### Hindcast plan for \`${project}\``;
  if (changes.length === 0) return `${heading}\n\n${noChanges(plan)}`;
  const code = (names: readonly string[]): string => [...new Set(names)].map((name) => `\`${name}\``).join(', ');
  const losing = code(changes.filter(({ loses }) => loses.length > 0).map(({ name }) => name));
  const services = code(changes.flatMap(({ changesServices }) => changesServices));
  const head = [
    heading,
    `${tally(changes)}.`,
    ...(base === undefined ? [] : [comparedWith(base)]),
    ...(losing ? [`**Loses data** in ${losing}. Apply needs \`--allow-data-loss\`.`] : []),
    ...(services ? [`**Changes the values** of ${services}.`] : []),
    ...listed('**Breaks clients:**', breaks),
    ...listed('**Apply will be refused:**', conflicts),
  ];
  const sections = changes.map(
    (change) =>
      `**${change.action}** ${change.kind} \`${change.name}\`${change.renamedFrom ? `, renamed from \`${change.renamedFrom}\`` : ''}` +
      (change.fields.length + warningLines(change).length > 0
        ? `\n\n${fenced([...warningLines(change), ...change.fields.map(fieldLine)])}`
        : ''),
  );
  let room = MAX_MARKDOWN_LENGTH - head.join('\n\n').length;
  const shown = sections.filter((section) => {
    if (section.length + 2 > room) return false;
    room -= section.length + 2;
    return true;
  });
  const left = sections.length - shown.length;
  const note = left > 0 ? [`Too long to show: ${plural(left, 'more change')}. Run \`hindcast plan\` to see all.`] : [];
  return [...head, ...shown, ...note].join('\n\n');
}
