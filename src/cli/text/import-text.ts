import type { ImportNote } from '../../importing/draft.js';
import type { Imported } from '../../importing/feast/import-feast.js';
import { plural } from '../../shared/wording.js';

const HEADINGS: readonly (readonly [ImportNote['kind'], string])[] = [
  ['differs', 'What differs from Feast'],
  ['todo', 'Left to do, and marked TODO in the YAML'],
];

export function importText({ dir, entities, tables, events, services, notes }: Imported): string {
  const counts = [
    plural(entities.length, 'entity', 'entities'),
    plural(tables.length, 'table'),
    plural(events.length, 'event log'),
    plural(services.length, 'feature service'),
  ];
  const lists = HEADINGS.flatMap(([kind, heading]) => {
    const own = notes.filter((note) => note.kind === kind);
    const lines = own.flatMap(({ subject, message }, index) => [
      ...(own[index - 1]?.subject === subject ? [] : [`  ${subject}`]),
      `    - ${message}`,
    ]);
    return own.length > 0 ? [[`${heading}:`, ...lines].join('\n')] : [];
  });
  const next = ['Next:', `  cd ${dir}`, '  hindcast apply', '  hindcast materialize'].join('\n');
  return [`Wrote ${counts.join(', ')} to ${dir}.`, ...lists, next].join('\n\n');
}
