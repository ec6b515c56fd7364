import {
  Composer,
  CST,
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  type LineCounter,
  Parser,
  visit,
  YAMLParseError,
} from 'yaml';
import { grouped, quote } from '../../shared/wording.js';

const MAX_DEPTH = 100;
const MAX_VALUES = 1_000_000;
const LIMIT_ON_VALUES = `${grouped(MAX_VALUES)} values, which is the limit.`;
const TOO_MANY_VALUES = `this file has more than ${LIMIT_ON_VALUES} Split it.`;

/** The tokens that start a value. Maps and lists in block style have none, so `countValues` makes the exact count. */
const STARTS_VALUE = /^(scalar|(single|double)-quoted-scalar|flow-(map|seq)-start)$/;

/** Thrown when a file exceeds a limit. `offset` is the position in the text at which it does. */
export class YamlRefusal extends Error {
  readonly offset: number;

  constructor(offset: number, message: string) {
    super(message);
    this.offset = offset;
  }
}

/**
 * Checks the nesting depth and the number of values as tokens arrive, before the recursive step that builds documents
 * could overflow the stack or fill the memory.
 */
function* shallowTokens(text: string, lineCounter: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lineCounter.addNewLine);
  lineCounter.addNewLine(0);
  let values = 0;
  for (const lexeme of new Lexer().lex(text)) {
    if (STARTS_VALUE.test(CST.tokenType(lexeme) ?? '') && ++values > MAX_VALUES) {
      throw new YamlRefusal(parser.offset, TOO_MANY_VALUES);
    }
    yield* parser.next(lexeme);
    // The parser's stack has two more entries than levels: the document and the current value.
    if (parser.stack.length > MAX_DEPTH + 2) {
      throw new YamlRefusal(parser.offset, `this is nested more than ${MAX_DEPTH} levels deep, which is the limit.`);
    }
  }
  yield* parser.end();
}

/** Counts the values that a document would have with its aliases expanded, without expanding them. */
function countValues(document: Document, counted: number): number {
  const anchors = new Map<string, number | 'open'>();
  let total = counted;
  const walk = (node: unknown): void => {
    if (isPair(node)) for (const side of [node.key, node.value]) walk(side);
    if (!isNode(node)) return;
    const offset = node.range?.[0] ?? 0;
    if (isAlias(node)) {
      const size = anchors.get(node.source);
      if (size === undefined)
        throw new YamlRefusal(offset, `no anchor &${node.source} stands above this alias in its document.`);
      if (size === 'open') throw new YamlRefusal(offset, `the alias *${node.source} is inside its own anchor.`);
      total += size;
      if (total <= MAX_VALUES) return;
      throw new YamlRefusal(offset, `aliases expand this file past ${LIMIT_ON_VALUES}`);
    }
    const before = total++;
    if (total > MAX_VALUES) throw new YamlRefusal(offset, TOO_MANY_VALUES);
    if (node.anchor) anchors.set(node.anchor, 'open');
    if (isCollection(node)) for (const item of node.items) walk(item);
    if (node.anchor && anchors.get(node.anchor) === 'open') anchors.set(node.anchor, total - before);
  };
  walk(document.contents);
  return total;
}

/** Reports duplicate keys. The parser's own check is quadratic, and takes minutes on a large map. */
function reportRepeatedKeys(document: Document): void {
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<string>();
      for (const { key } of items) {
        // The merge key is a symbol, and may repeat.
        if (!isScalar(key) || typeof key.value === 'symbol') continue;
        const name = String(key.value);
        const [start = 0, end = 0] = key.range ?? [];
        const message = `the key ${quote(name)} is here twice. Rename or remove one`;
        if (seen.has(name)) document.errors.push(new YAMLParseError([start, end], 'DUPLICATE_KEY', message));
        seen.add(name);
      }
    },
  });
}

/** Throws a `YamlRefusal` for text that would take too long, or too much memory, to read. */
export function parseWithinLimits(text: string, lineCounter: LineCounter): Document.Parsed[] {
  const composer = new Composer({ merge: true, intAsBigInt: true, uniqueKeys: false, logLevel: 'error' });
  const documents = [...composer.compose(shallowTokens(text, lineCounter))];
  documents.forEach(reportRepeatedKeys);
  documents.filter(({ errors }) => errors.length === 0).reduce((total, document) => countValues(document, total), 0);
  return documents;
}
