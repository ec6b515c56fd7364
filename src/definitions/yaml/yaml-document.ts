import { isUtf8 } from 'node:buffer';
import { isNumber, isSafeNumber, LosslessNumber } from 'lossless-json';
import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  type Pair,
  visit,
  type YAMLMap,
} from 'yaml';
import { firstLineNotUtf8, markedEncoding } from '../../shared/encoding.js';
import { messageOf } from '../../shared/errors.js';
import type { Problem } from '../../shared/problem.js';
import type { Diagnostic } from '../diagnostic.js';
import type { RepoFile } from '../repo-files.js';
import { parseWithinLimits, YamlRefusal } from './yaml-limits.js';

/** A limit on the errors reported, since a file that is not YAML at all has one on every line. */
const MAX_ERRORS = 100;

/** One YAML document as plain data, with a way to find the line and column of any part of it. */
export interface YamlDocument {
  readonly data: unknown;
  locate(problem: Problem): Diagnostic;
}

/** An integer too big for a double is kept as its digits, so that an int64 default stays exact. */
function keepIntegersExact(_key: unknown, value: unknown): unknown {
  if (typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** Keeps the digits of each number under `defaults` that a double would round, since a `json` default must have them. */
function keepDefaultsExact(document: Document): void {
  visit(document, {
    Scalar(_, scalar, path) {
      const { value, source = '' } = scalar;
      const digits = typeof value === 'bigint' ? String(value) : typeof value === 'number' ? source : '';
      const isDefault = (): boolean => path.some((step) => isPair(step) && String(step.key) === 'defaults');
      if (isNumber(digits) && !isSafeNumber(digits) && isDefault()) scalar.value = new LosslessNumber(digits);
    },
  });
}

const pairsByKey = new WeakMap<YAMLMap, Map<string, Pair>>();

/** Finds a key of a map through an index, since a large map may have an error under every key. */
function pairAt(map: YAMLMap, key: string): Pair | undefined {
  const pairs =
    pairsByKey.get(map) ??
    new Map(map.items.flatMap((pair) => (isScalar(pair.key) ? [[String(pair.key.value), pair] as const] : [])));
  pairsByKey.set(map, pairs);
  return pairs.get(key);
}

/** The node at a path, or its nearest ancestor that exists. An error in a map or list points at its key. */
function nodeAt(root: Node | null, { path, onKey }: Problem): Node | null {
  let value: unknown = root;
  let key: unknown;
  for (const step of path) {
    if (isAlias(value)) break;
    const pair = isMap(value) ? pairAt(value, String(step)) : undefined;
    const item = isSeq(value) ? value.items[Number(step)] : undefined;
    if (!pair && !item) break;
    key = pair?.key;
    value = pair ? pair.value : item;
  }
  const marked = isNode(key) && (onKey || !isScalar(value) || value.value === null) ? key : value;
  return isNode(marked) ? marked : root;
}

/**
 * Decodes a file to text with LF line ends and no byte-order mark. `badLine` is the first line that is not valid in any
 * encoding that YAML allows.
 */
function decode(content: Buffer): { text: string; badLine?: number } {
  const encoding = markedEncoding(content) ?? 'utf-8';
  const tidy = (text: string): string => text.replace(/\r\n?/g, '\n').replace(/^\ufeff/gm, '');
  if (encoding.startsWith('utf-16')) return { text: tidy(new TextDecoder(encoding).decode(content)) };
  if (isUtf8(content)) return { text: tidy(content.toString()) };
  return { text: '', badLine: content.toString('latin1', 0, firstLineNotUtf8(content)).split('\n').length };
}

/** Looks for a tab or a no-break space. The parser often reports these on the next line, without naming them. */
function invisibleCause(text: string): [offset: number, message: string] | undefined {
  const tab = /^ *\t(?=[ \t]*[^\s#])/m.exec(text);
  if (tab) {
    return [tab.index + tab[0].length - 1, 'this line is indented with a tab, which YAML does not allow. Use spaces.'];
  }
  const space = /^ *(?:[\w-]+:|-)?\u00a0/m.exec(text);
  if (!space) return undefined;
  return [
    space.index + space[0].length - 1,
    'this is a no-break space, as in text copied from a page. Type a plain space.',
  ];
}

/** Parses a file. Empty and invalid documents are left out, and the invalid ones are reported. */
export function parseYaml(file: RepoFile, diagnostics: Diagnostic[]): YamlDocument[] {
  const { text, badLine } = decode(file.content);
  if (badLine !== undefined) {
    diagnostics.push({
      file: file.name,
      line: badLine,
      column: 1,
      message: 'this line is not UTF-8. Save the file as UTF-8.',
    });
    return [];
  }
  const lineCounter = new LineCounter();
  const at = (start: number, end: number, message: string): Diagnostic => {
    const { line, col } = lineCounter.linePos(start);
    const lineEnd = text.indexOf('\n', start);
    const excerpt = { text: text.slice(start - col + 1, lineEnd < 0 ? undefined : lineEnd), width: end - start };
    return { file: file.name, line, column: col, message, excerpt };
  };
  let parsed: ReturnType<typeof parseWithinLimits>;
  try {
    parsed = parseWithinLimits(text, lineCounter);
  } catch (error) {
    if (!(error instanceof YamlRefusal)) throw error;
    diagnostics.push(at(error.offset, error.offset + 1, error.message));
    return [];
  }
  const errors = parsed.flatMap((document) => document.errors).slice(0, MAX_ERRORS);
  const cause = errors.length > 0 ? invisibleCause(text) : undefined;
  if (cause) diagnostics.push(at(cause[0], cause[0] + 1, cause[1]));
  else diagnostics.push(...errors.map(({ pos, message }) => at(pos[0], pos[1], `${message}.`)));
  const documents: YamlDocument[] = [];
  for (const document of parsed.filter((one) => one.errors.length === 0)) {
    const locate = (problem: Problem): Diagnostic => {
      const [start, end] = nodeAt(document.contents, problem)?.range ?? [0, 0];
      return at(start, end, problem.message);
    };
    try {
      keepDefaultsExact(document);
      const data: unknown = document.toJS({ reviver: keepIntegersExact, maxAliasCount: -1 });
      if (data !== null) documents.push({ data, locate });
    } catch (error) {
      diagnostics.push(locate({ path: [], message: `${messageOf(error)}.` }));
    }
  }
  return documents;
}
