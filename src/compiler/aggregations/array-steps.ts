import { comment, list, type Sql, sql } from '../../sql/sql.js';
import { Aliases } from './aliases.js';
import type { CteList } from './cte-list.js';

/**
 * The items of an array at some indexes, which count from 1. An index outside the array gives the default of the items'
 * type. A lambda that read the array would copy all of it for each index.
 */
export function gather(items: Sql, indexes: Sql): Sql {
  return sql`arrayReduceInRanges('any', arrayMap(n -> (n, 1), ${indexes}), ${items})`;
}

/**
 * A calculation on each key's arrays, as a series of named steps. ClickHouse copies an alias's whole expression to each
 * use in the same SELECT, so a step goes in a later CTE than the steps that it reads.
 */
export class ArraySteps {
  readonly #aliases = new Aliases();
  readonly #stageOf = new Map<string, number>();
  readonly #stages: Sql[][] = [];

  /** Names a step. `purpose` says what it holds, for people who read the SQL. */
  add(label: string, purpose: string, value: Sql): Sql {
    const name = this.#aliases.of(`step_${label}`, value);
    if (this.#stageOf.has(name.text)) return name;
    const stage = Math.max(-1, ...(value.text.match(/\w+/g) ?? []).map((word) => this.#stageOf.get(word) ?? -1)) + 1;
    this.#stageOf.set(name.text, stage);
    this.#stages[stage] = [...(this.#stages[stage] ?? []), sql`-- ${comment(purpose)}\n${value} AS ${name}`];
    return name;
  }

  /** Adds the CTEs after the one named `from`, and returns the name of the last. */
  addCtes(ctes: CteList, from: Sql): Sql {
    return this.#stages.reduce(
      (previous, steps, index) =>
        ctes.add(
          `steps_${index + 1}`,
          "Each key's arrays, with more steps that are computed from them.",
          sql`SELECT *,\n  ${list(steps, ',\n')}\nFROM ${previous}`,
        ),
      from,
    );
  }
}
