import { Document, isMap, visit } from 'yaml';
import { DefinitionsError } from '../definitions/diagnostic.js';
import { parseRepo } from '../definitions/repo.js';
import { CONFIG_FILE } from '../definitions/repo-files.js';
import { withoutEnvironment } from '../definitions/variables.js';
import type { Draft, ImportNote, Section } from './draft.js';

const SECTIONS: readonly Section[] = ['entities', 'tables', 'events', 'feature_services'];

const COMMENT_WIDTH = 110;

/** Far below the limit for a YAML file. */
const LARGEST_FILE = 1 << 19;

/** Maps that are nested deeper than `blockDepth` are written on one line each. */
function yamlLines(data: object, blockDepth: number): string[] {
  const document = new Document(data, { aliasDuplicateObjects: false });
  visit(document, {
    Seq(_, node) {
      node.flow = !node.items.some(isMap);
    },
    Map(key, node, path) {
      node.flow = typeof key !== 'number' && path.filter(isMap).length > blockDepth;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: true }).trimEnd().split('\n');
}

function commentLines({ kind, message }: ImportNote): string[] {
  const lines = [kind === 'todo' ? '# TODO:' : '# Note:'];
  for (const word of message.split(' ')) {
    const last = lines.pop() ?? '';
    lines.push(...(last.length + word.length < COMMENT_WIDTH ? [`${last} ${word}`] : [last, `#   ${word}`]));
  }
  return lines;
}

const indented = (lines: readonly string[], by: string): string[] => lines.map((line) => `${by}${line}`);

function draftText({ name, spec, unfinished, notes }: Draft, asComment: boolean): string {
  const body = [
    ...(spec ? yamlLines({ [name]: spec }, 2) : []),
    ...(unfinished ? indented(yamlLines(unfinished, 1), '  # ') : []),
  ];
  const heading = spec ? [] : [`# ${notes.all[0]?.subject}`];
  const lines = [...heading, ...notes.all.flatMap(commentLines), ...indented(body, asComment ? '# ' : '')];
  return `${indented(lines, '  ').join('\n')}\n`;
}

export function configText(config: object, notes: readonly ImportNote[]): string {
  return `${[...notes.flatMap(commentLines), ...yamlLines(config, 2)].join('\n')}\n`;
}

/**
 * Validates the drafts, and returns those that must be written as comments. Each gets a note that says why. It takes
 * several rounds, since leaving out one object breaks those that read it.
 */
export function invalidDrafts(config: string, drafts: readonly Draft[]): Set<Draft> {
  const invalid = new Set<Draft>();
  for (;;) {
    const kept = drafts.filter((draft) => draft.spec && !invalid.has(draft));
    const files = kept.map((draft, index) => ({
      name: String(index),
      content: Buffer.from(`${draft.section}:\n${draftText(draft, false)}`),
    }));
    try {
      parseRepo({ name: CONFIG_FILE, content: Buffer.from(config) }, files, withoutEnvironment);
      return invalid;
    } catch (error) {
      if (!(error instanceof DefinitionsError)) throw error;
      for (const { file, message } of error.diagnostics) {
        const draft = kept[Number(file)];
        if (!draft) throw error;
        draft.notes.todo(`It is left as a comment, because Hindcast refuses it: ${message}`);
        invalid.add(draft);
      }
    }
  }
}

/** The definitions files by name: one for each section, or several if the section is very long. */
export function definitionFiles(drafts: readonly Draft[], invalid: ReadonlySet<Draft>): Map<string, string> {
  const files = new Map<string, string>();
  for (const section of SECTIONS) {
    const parts: { text: string; defines: boolean }[] = [];
    for (const draft of drafts.filter((one) => one.section === section)) {
      let part = parts.at(-1);
      if (!part || part.text.length > LARGEST_FILE) {
        part = { text: '', defines: false };
        parts.push(part);
      }
      part.text += `${part.text && '\n'}${draftText(draft, invalid.has(draft))}`;
      part.defines ||= draft.spec !== undefined && !invalid.has(draft);
    }
    parts.forEach(({ text, defines }, index) => {
      files.set(`${section}${index > 0 ? `_${index + 1}` : ''}.yaml`, `${defines ? '' : '# '}${section}:\n${text}`);
    });
  }
  return files;
}
