/** How many messages of one kind are shown. */
const MAX_SIMILAR = 10;

/** A quoted text or a word. */
const PIECES = /"(?:[^"\\]|\\.)*"|[^\s"]+/g;

/** Blanks quoted text, and each word with a digit, an underscore, a slash or an inner dot. */
function kindOf(message: string): string {
  return message.replace(PIECES, (word) => (/^"|[\d_/]|\.\w/.test(word) ? '*' : word));
}

/** Counts messages that differ only in their names, numbers and paths, so that a flood of them cannot bury the rest. */
export class SimilarMessages {
  readonly #counts = new Map<string, number>();
  /** How many messages were not admitted. */
  hidden = 0;

  /** Counts a message, and returns whether to show it. */
  admit(message: string): boolean {
    const kind = kindOf(message);
    const count = (this.#counts.get(kind) ?? 0) + 1;
    this.#counts.set(kind, count);
    if (count > MAX_SIMILAR) this.hidden++;
    return count <= MAX_SIMILAR;
  }
}
