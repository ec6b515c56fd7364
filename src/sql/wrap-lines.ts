import type { Sql } from './sql.js';
import { tokenize } from './tokens.js';

/** The longest line in SQL that is printed for people to read. */
export const LINE_WIDTH = 140;

/** A pair of brackets with its content. */
interface Group {
  readonly open: string;
  readonly content: readonly Piece[];
  readonly close: string;
}

/** A token's text, or a group. */
type Piece = string | Group;

/** The operators that a line may break before, from those that bind most loosely. Commas are tried before all of them. */
const OPERATORS = [['THEN'], ['OR'], ['AND'], ['=', '!=', '<', '<=', '>', '>='], ['+', '-'], ['*', '/', '%']];

function textOf(pieces: readonly Piece[]): string {
  return pieces.map((it) => (typeof it === 'string' ? it : `${it.open}${textOf(it.content)}${it.close}`)).join('');
}

/**
 * Nests a line's tokens by their brackets. A query parameter such as `{end:Date}` stays in one piece. Undefined if a
 * line break could change the meaning: the line holds a comment, or syntax that `tokenize` does not know.
 */
function parse(code: string): Piece[] | undefined {
  const pieces: Piece[] = [];
  for (const { kind, text } of tokenize(code, [])) {
    if ((kind === 'space' && text.trim() !== '') || (kind === 'stray' && !'{}'.includes(text))) return undefined;
    const open = ['(', '[', '{'][[')', ']', '}'].indexOf(text)];
    const start = open === undefined ? -1 : pieces.lastIndexOf(open);
    if (open === undefined || start < 0) {
      pieces.push(text);
      continue;
    }
    const group = { open, content: pieces.splice(start).slice(1), close: text };
    pieces.push(open === '{' ? textOf([group]) : group);
  }
  return textOf(pieces) === code ? pieces : undefined;
}

/** Splits at the spaces outside brackets where `breaks` holds. It is given the piece before, and the word after. */
function splitAt(pieces: readonly Piece[], breaks: (before: Piece | undefined, word: string) => boolean): Piece[][] {
  const parts: Piece[][] = [[]];
  pieces.forEach((piece, index) => {
    const word = (): string => textOf(pieces.slice(index + 1, Math.max(0, pieces.indexOf(' ', index + 1))));
    if (piece === ' ' && breaks(pieces[index - 1], word())) parts.push([]);
    else parts.at(-1)?.push(piece);
  });
  return parts;
}

/** Puts as many parts on each line as fit. Lines after the first get the indentation `rest`. */
function fill(parts: readonly Piece[][], indent: string, rest: string): string[] {
  const lines: string[] = [];
  let hasRoom = false;
  for (const part of parts) {
    const joined = `${lines.at(-1)} ${textOf(part)}`;
    if (hasRoom && joined.length <= LINE_WIDTH) {
      lines[lines.length - 1] = joined;
      continue;
    }
    const own = layOut(part, lines.length === 0 ? indent : rest);
    lines.push(...own);
    hasRoom = own.length === 1;
  }
  return lines;
}

function layOut(pieces: readonly Piece[], indent: string, inBrackets = false): string[] {
  const line = `${indent}${textOf(pieces)}`;
  if (line.length <= LINE_WIDTH) return [line];
  const deeper = `${indent}  `;
  const items = splitAt(pieces, (before) => before === ',');
  if (items.length > 1) return fill(items, indent, inBrackets ? indent : deeper);
  for (const operators of OPERATORS) {
    const operands = splitAt(pieces, (_, word) => operators.includes(word));
    if (operands.length > 1) return fill(operands, indent, deeper);
  }
  const groups = pieces.filter((piece): piece is Group => typeof piece !== 'string' && piece.content.length > 0);
  const [widest] = groups.toSorted((a, b) => textOf([b]).length - textOf([a]).length);
  if (!widest) return [line];
  const at = pieces.indexOf(widest);
  return [
    ...layOut([...pieces.slice(0, at), widest.open], indent),
    ...layOut(widest.content, deeper, true),
    ...layOut([widest.close, ...pieces.slice(at + 1)], indent),
  ];
}

/** A comment that is indented after its dashes holds code for the reader to copy, and so stays on one line. */
function wrapComment(text: string, indent: string): string[] {
  if (!/^-- \S/.test(text)) return [`${indent}${text}`];
  const words = text.split(' ').slice(1);
  return fill(
    words.map((word) => [word]),
    `${indent}-- `,
    `${indent}-- `,
  );
}

function wrapLine(line: string): string[] {
  // A line break here is inside a user's own SQL, which is printed as it was written.
  if (line.length <= LINE_WIDTH || line.includes('\n')) return [line];
  const code = line.trimStart();
  const indent = line.slice(0, line.length - code.length);
  if (code.startsWith('--')) return wrapComment(code, indent);
  const pieces = parse(code);
  return pieces ? layOut(pieces, indent) : [line];
}

/** A statement's text with long lines broken, for printing. Only white space changes, and never inside quotes. */
export function wrapLines(statement: Sql): string {
  return statement.lines.flatMap(wrapLine).join('\n');
}
