import { RESERVED_PREFIX } from '../../sql/relation.js';
import { Sql, sql } from '../../sql/sql.js';

/** Gives each distinct expression one name, so that aggregations which need the same work share it. */
export class Aliases {
  readonly #named = new Map<string, { readonly name: Sql; readonly value: Sql }>();
  readonly #taken = new Set<string>();

  /** The name is `label`, numbered if it is taken. Two sets in one query must start their labels with other words. */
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

/** The label in an alias, to name what is made from it. */
export function labelOf(alias: Sql): string {
  return alias.text.slice(RESERVED_PREFIX.length);
}
