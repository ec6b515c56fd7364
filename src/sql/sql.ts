// Inside a fragment, a line break is a newline or one of the two markers below. Users' text never holds a marker,
// because control characters in it are escaped or replaced.
/** A line break inside a user's own SQL. It is never indented, because that could change a string literal. */
const FIXED_BREAK = '\x00';
/** A line break inside a nested fragment, which is indented like the line that the fragment is inserted into. */
const NESTED_BREAK = '\x01';
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to escape
const CONTROL = /[\x00-\x1f\x7f]/g;

/** A fragment of SQL. To prevent injection, a plain string becomes one only through the functions in this file. */
export class Sql {
  readonly #layout: string;

  /** Does no escaping, so pass only text that Hindcast itself wrote, never a user's. */
  constructor(layout: string) {
    this.#layout = layout.includes(NESTED_BREAK) ? layout.split('\n').map(indentNested).join('\n') : layout;
  }

  /** The lines of `text`. A user's own SQL of several lines stays within one item, since it must not be laid out anew. */
  get lines(): string[] {
    return this.#layout.split('\n').map((line) => line.replaceAll(FIXED_BREAK, '\n'));
  }

  /** The statement, ready to run or print. */
  get text(): string {
    return this.#layout.replaceAll(FIXED_BREAK, '\n');
  }

  /** The text to insert into another fragment, with its line breaks marked for indentation. To run it, use `text`. */
  toString(): string {
    return this.#layout.replaceAll('\n', NESTED_BREAK);
  }
}

function indentNested(line: string): string {
  return line.replaceAll(NESTED_BREAK, `\n${/^ */.exec(line)?.[0]}`);
}

function escapeText(text: string, quote: string): string {
  const escaped = text
    .replaceAll('\\', '\\\\')
    .replaceAll(quote, `\\${quote}`)
    .replace(CONTROL, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return `${quote}${escaped}${quote}`;
}

export function sql(parts: TemplateStringsArray, ...values: readonly (Sql | number | bigint)[]): Sql {
  return new Sql(parts.reduce((text, part, index) => `${text}${values[index - 1]}${part}`));
}

/** A quoted identifier. Several parts make a qualified one, such as a database and a table. */
export function identifier(...parts: readonly string[]): Sql {
  return new Sql(parts.map((part) => escapeText(part, '`')).join('.'));
}

export function literal(text: string): Sql {
  return new Sql(escapeText(text, "'"));
}

/** Makes text safe to follow `--`, by replacing line breaks and other control characters with spaces. */
export function comment(text: string): Sql {
  return new Sql(text.replace(CONTROL, ' '));
}

/** SQL that a user wrote as SQL (a query or an expression), in parentheses. */
export function userSql(text: string): Sql {
  const body = text.replaceAll(FIXED_BREAK, ' ').replaceAll(NESTED_BREAK, ' ').trim().replace(/;$/, '');
  // A trailing comment would swallow the closing parenthesis.
  return new Sql(`(${body.replaceAll('\n', FIXED_BREAK)}${/--|#|\/\//.test(body) ? FIXED_BREAK : ''})`);
}

export function list(items: readonly Sql[], separator: ', ' | ',\n' | '\n' | '\nUNION ALL\n' | ' OR ' = ', '): Sql {
  return new Sql(items.join(separator));
}

/** Joins conditions with `AND`, or gives `true` if there are none. A condition with an `OR` must be in parentheses. */
export function allOf(conditions: readonly Sql[]): Sql {
  return new Sql(conditions.length === 0 ? 'true' : conditions.join(' AND '));
}
