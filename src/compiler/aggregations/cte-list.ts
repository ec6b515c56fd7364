import { RESERVED_PREFIX } from '../../sql/relation.js';
import { comment, list, Sql, sql } from '../../sql/sql.js';
import { Aliases } from './aliases.js';

/**
 * Builds the WITH clause of a window query: named constants, then CTEs that each read those above them.
 *
 * ClickHouse inlines a CTE wherever it is named, so a CTE that is read twice is computed twice. CTE names start with
 * the reserved prefix, so that none can hide a table that a user's source query reads.
 */
export class CteList {
  /** What the name of each CTE starts with. */
  readonly prefix: Sql;
  readonly #constants: Aliases;
  readonly #ctes: Sql[];

  constructor(prefix = new Sql(RESERVED_PREFIX), constants = new Aliases(), ctes: Sql[] = []) {
    this.prefix = prefix;
    this.#constants = constants;
    this.#ctes = ctes;
  }

  /** Adds to the same clause under a longer prefix, so that two strategies in one query can use the same labels. */
  branch(label: string): CteList {
    return new CteList(this.name(`${label}_`), this.#constants, this.#ctes);
  }

  /** Names a constant. Equal values share one name. */
  constant(label: string, value: Sql): Sql {
    return this.#constants.of(label, value);
  }

  /** The name of the CTE with this label, which must be the program's own text and never a user's. */
  name(label: string): Sql {
    return sql`${this.prefix}${new Sql(label)}`;
  }

  /** Adds one CTE under a comment that says what its rows are, and returns its name. */
  add(label: string, purpose: string, select: Sql): Sql {
    const name = this.name(label);
    this.append(sql`-- ${comment(purpose)}\n${name} AS (\n  ${select}\n)`);
    return name;
  }

  /** Adds CTEs that a template has written out in full. */
  append(ctes: Sql): void {
    this.#ctes.push(ctes);
  }

  /** The whole query: the WITH clause so far, and then `select`. */
  query(select: Sql): Sql {
    const { definitions } = this.#constants;
    const heading = sql`-- Constants. The CTEs count time in microseconds, shifted so that no time is negative.`;
    const constants = definitions.length > 0 ? [sql`${heading}\n${list(definitions, ',\n')}`] : [];
    const entries = [...constants, ...this.#ctes];
    return entries.length === 0 ? select : sql`WITH\n  ${list(entries, ',\n')}\n${select}`;
  }
}
