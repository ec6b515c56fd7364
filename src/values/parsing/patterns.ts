// Each rule in this folder has a form in SQL, for files and sources, and one in JavaScript, for pushes and requests.
// Both use the same patterns, and `test/values/parity-property.test.ts` holds them equal.

/** What `\s` matches in ClickHouse. In JavaScript it would match many more characters. */
const ASCII_SPACES = String.raw`\t\n\f\r `;
const ESCAPE_OR_CLASS = /\\.|\[(?:\\.|[^\]\\])*\]/g;

/** Compiles a pattern that was written for ClickHouse's `match`, so that it matches the same texts. */
export function toRegExp(pattern: string, flags = ''): RegExp {
  const source = pattern.replace(ESCAPE_OR_CLASS, (part) =>
    part === '\\s' ? `[${ASCII_SPACES}]` : part.replaceAll('\\s', ASCII_SPACES),
  );
  return source.startsWith('(?i)') ? new RegExp(source.slice(4), `is${flags}`) : new RegExp(source, `s${flags}`);
}

/** The JavaScript form of `matchesWhole`. */
export function wholeRegExp(pattern: string): RegExp {
  return toRegExp(`(?i)^(?:${pattern})$`);
}

/** The JavaScript form of `lower(trimBoth(text))`, which trims only spaces. */
export function lowerWord(text: string): string {
  return text.replace(/^ +|(?<! ) +$/g, '').toLowerCase();
}
