import { HindcastError } from '../shared/errors.js';
import { plural } from '../shared/wording.js';

const WIDEST_EXCERPT = 160;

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
  const start = Math.max(0, column - WIDEST_EXCERPT / 2);
  const text = excerpt.text.slice(start, start + WIDEST_EXCERPT).replaceAll('\t', ' ');
  const indent = column - 1 - start;
  const marks = '^'.repeat(Math.max(1, Math.min(excerpt.width, text.length - indent)));
  return `${heading}\n  ${line} | ${text}\n  ${' '.repeat(String(line).length)} | ${' '.repeat(indent)}${marks}`;
}

/** Every mistake found in a repo's YAML. */
export class DefinitionsError extends HindcastError {
  override readonly name: string = 'DefinitionsError';
  readonly diagnostics: readonly Diagnostic[];

  constructor(diagnostics: readonly Diagnostic[]) {
    const sorted = diagnostics.toSorted(
      (a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column,
    );
    const blocks = [...new Set(sorted.map(formatDiagnostic))];
    super(`${plural(blocks.length, 'mistake')} in the YAML\n\n${blocks.join('\n\n')}`);
    this.diagnostics = sorted;
  }
}
