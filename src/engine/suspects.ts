import { type Sql, sql } from '../sql/sql.js';
import { type Engine, isEngineError } from './engine.js';
import { mayComeFromUserSql } from './error-advice.js';

/**
 * The pieces of users' SQL that one operation runs inside its own statements. ClickHouse does not say which of them an
 * error came from, so after a failure each is run alone.
 */
export class Suspects {
  readonly #engine: Engine;
  readonly #rows = new Map<string, () => Sql>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Registers a piece under `label`. `rows` returns a subquery that computes it. Add the pieces that it reads first. */
  add(label: string, rows: () => Sql): void {
    this.#rows.set(label, rows);
  }

  /** Returns the error, with the name of the first piece that fails in the same way at the start of its message. */
  async blame<T>(error: T): Promise<T> {
    const pieces = [...this.#rows];
    this.#rows.clear();
    if (!isEngineError(error) || !mayComeFromUserSql(error.code)) return error;
    for (const [label, rows] of pieces) {
      const failsAlike = await this.#engine.execute(sql`SELECT * FROM ${rows()}`).then(
        () => false,
        (other: unknown) => isEngineError(other, error.code),
      );
      if (!failsAlike) continue;
      error.message = `${label}: ${error.message}`;
      break;
    }
    return error;
  }
}
