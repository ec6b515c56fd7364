import type { Token } from '../../../sql/tokens.js';

// Finds the arithmetic, calls and casts in an expression. Compiling needs no database, so ClickHouse's parser cannot be
// asked. Arithmetic binds more tightly than every other operator, so the rest of the grammar is not needed: whatever
// stands between two operands is kept as it was written.

/** A part of an expression, which covers the tokens from `start` up to but not including `end`. */
export interface Syntax {
  /**
   * A `call` is a function or an arithmetic operator, and a `cast` is `x::T`. A `sequence` is operands with other
   * operators or keywords between them. A `group` is in parentheses, and an `array` in square brackets.
   */
  readonly form: 'number' | 'name' | 'call' | 'cast' | 'sequence' | 'group' | 'array' | 'case' | 'constant' | 'other';
  /** The digits of a number, the name of a column, the function of a call, or the type of a cast. */
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly children: readonly Syntax[];
}

const SUMS = new Map(Object.entries({ '+': 'plus', '-': 'minus' }));
const PRODUCTS = new Map(
  Object.entries({ '*': 'multiply', '/': 'divide', '%': 'modulo', div: 'intDiv', mod: 'modulo' }),
);
const TIME_UNIT =
  /^(sql_tsi_)?((nano|micro|milli)?second|minute|hour|day|week|month|quarter|year)s?$|^(ns|mcs|ms|ss?|mi|n|hh?|dd?|wk|ww|mm?|qq?|yy|yyyy)$/;

class Parser {
  readonly #tokens: readonly { readonly token: Token; readonly index: number }[];
  readonly #columns: readonly string[];
  #at = 0;

  constructor(tokens: readonly Token[], columns: readonly string[]) {
    this.#tokens = tokens.flatMap((token, index) => (token.kind === 'space' ? [] : [{ token, index }]));
    this.#columns = columns;
  }

  /** Reads up to a comma, a closing bracket, the keyword `last`, or the end. */
  sequence(last = ''): Syntax {
    const from = this.#at;
    const operands: Syntax[] = [];
    const ended = (): boolean => /^[,)\]]?$/.test(this.#text());
    while (!ended()) {
      while (this.#isKeyword(/^(not|when)$/) && !(this.#text() === 'not' && this.#text(1) === '(')) this.#at++;
      operands.push(this.#sum());
      while (this.#skipNullTest());
      if (ended() || this.#text() === last) break;
      this.#skipOperator();
    }
    const whole = this.#node('sequence', '', from, operands);
    const [only] = operands;
    return only?.start === whole.start && only.end === whole.end ? only : whole;
  }

  #kind(ahead = 0): Token['kind'] | undefined {
    return this.#tokens[this.#at + ahead]?.token.kind;
  }

  #text(ahead = 0): string {
    return this.#tokens[this.#at + ahead]?.token.text.toLowerCase() ?? '';
  }

  #isQuoted(): boolean {
    return this.#text().startsWith("'");
  }

  #take(): string {
    return this.#tokens[this.#at++]?.token.text ?? '';
  }

  #isKeyword(pattern: RegExp): boolean {
    return pattern.test(this.#text()) && !this.#columns.includes(this.#tokens[this.#at]?.token.text ?? '');
  }

  #node(form: Syntax['form'], name: string, from: number, children: readonly Syntax[] = []): Syntax {
    const start = this.#tokens[from]?.index ?? 0;
    const last = this.#tokens[Math.min(this.#at, this.#tokens.length) - 1]?.index ?? 0;
    return { form, name, start, end: this.#at > from ? last + 1 : start, children };
  }

  #skipNullTest(): boolean {
    const length = this.#text(1) === 'not' ? 3 : 2;
    if (this.#text() !== 'is' || this.#text(length - 1) === 'distinct') return false;
    this.#at += length;
    return true;
  }

  /** Skips an operator of one or more tokens, such as `AND`, `NOT IN`, `<=` or `->`. */
  #skipOperator(): void {
    while (/^(global|not|is|distinct)$/.test(this.#text())) this.#at++;
    this.#at++;
    while (/^[<=>|]$/.test(this.#text())) this.#at++;
  }

  #chain(operators: ReadonlyMap<string, string>, operand: () => Syntax): Syntax {
    const from = this.#at;
    let left = operand();
    for (let name = operators.get(this.#text()); name && this.#text(1) !== '>'; name = operators.get(this.#text())) {
      this.#at++;
      left = this.#node('call', name, from, [left, operand()]);
    }
    return left;
  }

  #sum(): Syntax {
    return this.#chain(SUMS, () => this.#chain(PRODUCTS, () => this.#signed()));
  }

  #signed(): Syntax {
    const from = this.#at;
    if (!SUMS.has(this.#text()) || this.#kind(1) === 'number') return this.#suffixed();
    const negated = this.#take() === '-';
    return this.#node(negated ? 'call' : 'group', negated ? 'negate' : '', from, [this.#signed()]);
  }

  /** An operand with any `[index]`, `.member` and `::Type` after it. */
  #suffixed(): Syntax {
    const from = this.#at;
    let value = this.#operand();
    for (;;) {
      if (this.#text() === '[') value = this.#node('call', 'arrayElement', from, [value, ...this.#list()]);
      else if (this.#text() === '.') {
        this.#at += 2;
        value = this.#node('other', '', from, [value]);
      } else if (this.#text() === ':' && this.#text(1) === ':') {
        this.#at += 2;
        const typeFrom = this.#at++;
        if (this.#text() === '(') this.#list();
        const type = this.#tokens.slice(typeFrom, this.#at).map(({ token }) => token.text);
        value = this.#node('cast', type.join(''), from, [value]);
      } else return value;
    }
  }

  /** The comma-separated contents of the bracket that opens here. */
  #list(): Syntax[] {
    const items: Syntax[] = [];
    do {
      this.#at++;
      if (!/^[)\]]$/.test(this.#text())) items.push(this.sequence());
    } while (this.#text() === ',');
    this.#at++;
    return items;
  }

  #number(): Syntax {
    const from = this.#at;
    let digits = '';
    while (this.#kind() === 'symbol') digits += this.#take();
    digits += this.#take();
    // The sign of an exponent, as in 1e-3, is a token of its own.
    if (/^[-+]?([\d._]+e|0x.*p)$/i.test(digits) && SUMS.has(this.#text())) digits += this.#take() + this.#take();
    return this.#node('number', digits, from);
  }

  #operand(): Syntax {
    const from = this.#at;
    const kind = this.#kind();
    if (kind === 'number' || (/^[-+.]$/.test(this.#text()) && this.#kind(1) === 'number')) return this.#number();
    if (this.#text() === '(') return this.#node('group', '', from, this.#list());
    if (this.#text() === '[') return this.#node('array', '', from, this.#list());
    if (this.#isKeyword(/^case$/)) {
      this.#at++;
      const branches = this.sequence('end');
      this.#at++;
      return this.#node('case', '', from, [branches]);
    }
    if (this.#isKeyword(/^interval$/)) {
      this.#at++;
      const count = this.#isQuoted() ? this.#operand() : this.#sum();
      if (TIME_UNIT.test(this.#text())) this.#at++;
      return this.#node('call', 'toInterval', from, [count]);
    }
    const text = this.#take();
    if (kind !== 'word' && kind !== 'name') return this.#node('constant', text, from);
    const name = kind === 'name' ? text.slice(1, -1) : text;
    if (this.#text() === '(') return this.#node('call', name, from, this.#list());
    if (!this.#isQuoted()) return this.#node('name', name, from);
    // A word before a string gives it a type, as in DATE '2025-03-01'.
    return this.#node('constant', this.#take(), from);
  }
}

/** Parses any tokens without failing. Whether they are valid SQL is left to ClickHouse. */
export function parseSyntax(tokens: readonly Token[], columns: readonly string[]): Syntax {
  return new Parser(tokens, columns).sequence();
}
