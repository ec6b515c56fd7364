import { HindcastError } from '../shared/errors.js';
import { maskSecrets } from '../shared/secrets.js';
import { SimilarMessages } from '../shared/similar-messages.js';
import { plural } from '../shared/wording.js';

const MAX_EXCERPT_WIDTH = 160;
const MAX_SECRET_LENGTH = 4096;
const MAX_SHOWN = 100;

/** An error in a YAML file, with its position. Lines and columns count from 1. */
export interface Diagnostic {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly message: string;
  /** The source line, unless it could hold a secret. */
  readonly excerpt?: { readonly text: string; readonly width: number };
}

function formatDiagnostic({ file, line, column, message, excerpt }: Diagnostic): string {
  const heading = `${file}:${line}:${column} ${message}`;
  if (!excerpt) return heading;
  const start = Math.max(0, column - MAX_EXCERPT_WIDTH / 2);
  const text = excerpt.text.slice(start, start + MAX_EXCERPT_WIDTH).replaceAll('\t', ' ');
  const indent = column - 1 - start;
  const marks = '^'.repeat(Math.max(1, Math.min(excerpt.width, text.length - indent)));
  return `${heading}\n  ${line} | ${text}\n  ${' '.repeat(String(line).length)} | ${' '.repeat(indent)}${marks}`;
}

/** A line with a secret is left out whole, since masking it would move the place that is marked. */
function masked({ excerpt, ...diagnostic }: Diagnostic): Diagnostic {
  // Only the text around the excerpt is searched, since one very long line can hold thousands of mistakes.
  const near = excerpt?.text.slice(
    Math.max(0, diagnostic.column - MAX_SECRET_LENGTH),
    diagnostic.column + MAX_SECRET_LENGTH,
  );
  const harmless = near !== undefined && maskSecrets(near) === near;
  return { ...diagnostic, message: maskSecrets(diagnostic.message), ...(harmless ? { excerpt } : {}) };
}

/** Every mistake found in a repo's YAML. The message shows only the first few of each kind, and `diagnostics` has all. */
export class DefinitionsError extends HindcastError {
  override readonly name: string = 'DefinitionsError';
  readonly diagnostics: readonly Diagnostic[];

  constructor(diagnostics: readonly Diagnostic[]) {
    const sorted = diagnostics
      .map(masked)
      .sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column);
    const distinct = [...new Map(sorted.map((one) => [formatDiagnostic(one), one.message]))];
    const similar = new SimilarMessages();
    const blocks = distinct.flatMap(([block, message]) => (similar.admit(message) ? [block] : [])).slice(0, MAX_SHOWN);
    const hidden = distinct.length - blocks.length;
    const rest = hidden > 0 ? [`Not shown: ${plural(hidden, 'more mistake')}. Correct these to see the rest.`] : [];
    super([`${plural(distinct.length, 'mistake')} in the YAML`, ...blocks, ...rest].join('\n\n'));
    this.diagnostics = sorted;
  }
}
