import type { Kind, ScalarKind } from '../raw-rows.js';

// JSON is split by hand, because JSON.parse rounds long integers, forgets that 1.0 is a float, and refuses the NaN
// that Python writes.

export class JsonFault extends Error {
  readonly offset: number;

  constructor(offset: number) {
    super('not JSON');
    this.offset = offset;
  }
}

/** Returned in place of an offset when the text ends in the middle of a value. */
export const UNFINISHED = -1;

const SPACE = /\s*/y;
const WORD = /[\w.+-]*/y;
const SCALAR = /^(?:-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity)$/;
const STRUCTURE = /["[\]{}]/g;

function skip(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : from;
}

export const skipSpace = (text: string, from: number): number =>
  text.charCodeAt(from) > 0x20 && text[from] !== '\ufeff' ? from : skip(SPACE, text, from);

function stringEnd(text: string, open: number): number {
  for (let at = text.indexOf('"', open + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === '\\') before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return UNFINISHED;
}

function valueEnd(text: string, start: number): number {
  if (text[start] === '"') return stringEnd(text, start);
  if (text[start] !== '[' && text[start] !== '{') {
    const end = skip(WORD, text, start);
    if (end >= text.length) return UNFINISHED;
    if (SCALAR.test(text.slice(start, end))) return end;
    throw new JsonFault(start);
  }
  for (let [at, depth] = [start, 0]; at !== UNFINISHED; ) {
    STRUCTURE.lastIndex = at;
    const mark = STRUCTURE.exec(text);
    if (!mark) break;
    at = mark[0] === '"' ? stringEnd(text, mark.index) : mark.index + 1;
    if (mark[0] === '[' || mark[0] === '{') depth++;
    else if (mark[0] !== '"' && --depth === 0) return at;
  }
  return UNFINISHED;
}

/** Decodes a JSON string. `offset` is its position in the whole text, for errors. */
export function unquote(json: string, offset: number): string {
  if (json.includes('\n')) throw new JsonFault(offset);
  try {
    return json.includes('\\') ? String(JSON.parse(json)) : json.slice(1, -1);
  } catch {
    throw new JsonFault(offset);
  }
}

/** An object's members, each with its value as JSON. */
export type Members = [key: string, json: string][];

/** Reads the object at `open` into `members`, and returns its end. */
export function readObject(text: string, open: number, members: Members): number {
  let at = skipSpace(text, open + 1);
  while (text[at] !== '}') {
    if (at >= text.length) return UNFINISHED;
    if (text[at] !== '"') throw new JsonFault(at);
    const keyEnd = stringEnd(text, at);
    const colon = keyEnd === UNFINISHED ? text.length : skipSpace(text, keyEnd);
    if (colon >= text.length) return UNFINISHED;
    if (text[colon] !== ':') throw new JsonFault(colon);
    const start = skipSpace(text, colon + 1);
    const end = valueEnd(text, start);
    if (end === UNFINISHED) return UNFINISHED;
    members.push([unquote(text.slice(at, keyEnd), at), text.slice(start, end)]);
    at = skipSpace(text, end);
    if (text[at] === ',') at = skipSpace(text, at + 1);
    else if (at < text.length && text[at] !== '}') throw new JsonFault(at);
  }
  return at + 1;
}

/** The items of a whole and valid JSON array, each as JSON. */
export function readItems(array: string): string[] {
  const items: string[] = [];
  for (let at = skipSpace(array, 1); array[at] !== ']'; ) {
    const end = valueEnd(array, at);
    if (end === UNFINISHED) throw new JsonFault(at);
    items.push(array.slice(at, end));
    at = skipSpace(array, end);
    if (array[at] === ',') at = skipSpace(array, at + 1);
  }
  return items;
}

function scalarKind(json: string): ScalarKind {
  if (json[0] === '"') return 'string';
  if (json[0] === '{' || json[0] === '[') return 'object';
  return json[0] === 't' || json[0] === 'f' ? 'bool' : 'number';
}

/** The kind of a JSON value, or undefined for null. A list's kind is that of its first item that is not null. */
export function kindOf(json: string): Kind | undefined {
  if (json[0] !== '[') return json === 'null' ? undefined : scalarKind(json);
  const first = /[^\s,nul]/.exec(json.slice(1))?.[0] ?? ']';
  return first === ']' ? 'list' : `list of ${scalarKind(first)}`;
}
