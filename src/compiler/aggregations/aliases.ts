import { RESERVED_PREFIX } from '../../sql/relation.js';
import { Sql, sql } from '../../sql/sql.js';

/** Gives each distinct expression one name, so that aggregations which need the same work share it. */
export class Aliases {
  readonly #named = new Map<string, { readonly name: Sql; readonly value: Sql }>();
  readonly #taken = new Set<string>();

  /**
   * Returns the alias of an expression. A new alias is made from `label`, with a number if that name is taken. Two
   * `Aliases` in one query do not know of each other, so their labels must start with different words.
   */
  of(label: string, value: Sql): Sql {
    const named = this.#named.get(value.text) ?? { name: this.#freeName(label), value };
    this.#named.set(value.text, named);
    return named.name;
  }

  get names(): Sql[] {
    return [...this.#named.values()].map(({ name }) => name);
  }

  get definitions(): Sql[] {
    return [...this.#named.values()].map(({ name, value }) => sql`${value} AS ${name}`);
  }

  #freeName(label: string): Sql {
    const stem = `${RESERVED_PREFIX}${label.replace(/\W/g, '_')}`;
    let name = stem;
    for (let number = 2; this.#taken.has(name); number++) name = `${stem}_${number}`;
    this.#taken.add(name);
    return new Sql(name);
  }
}

/** An alias without its prefix, for use in the names of expressions that are computed from it. */
export function labelOf(alias: Sql): string {
  return alias.text.slice(RESERVED_PREFIX.length);
}
