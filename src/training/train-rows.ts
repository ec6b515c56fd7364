import { describe } from '../engine/describe.js';
import type { Workspace } from '../engine/workspace.js';
import { SOURCE_COLUMNS, type SqlProgram } from '../pipeline/sql-program.js';
import type { TrainRows } from '../pipeline/stage.js';
import type { Encoder } from '../retrieval/encoder.js';
import { HindcastError, present } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { type Column, ROW, subquery } from '../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../sql/sql.js';
import { baseType } from '../values/sql-types.js';
import { asText, type Row } from '../values/value.js';
import { placesOf, shuffled } from './shuffle.js';

/** The texts that mean that a row has no label, in lower case. */
export const BLANK_LABELS = sql`('', 'na', 'n/a', 'null', 'nan', '\\\\n')`;

/** The train part, as the stages see it while they are fitted. */
export class TrainPart implements TrainRows {
  readonly program: SqlProgram;
  /** The rows, with whatever `fold` and `attach` have added to them. */
  from: Sql;
  readonly #workspace: Workspace;
  readonly #encoder: Encoder;
  readonly #labelColumn: Column | undefined;
  readonly #seed: number;
  readonly #folds = new Map<number, Sql>();
  #label: Sql | undefined;
  #attached = 0;

  constructor(workspace: Workspace, encoder: Encoder, from: Sql, label: Column | undefined, seed: number) {
    this.program = encoder.program;
    this.from = from;
    this.#workspace = workspace;
    this.#encoder = encoder;
    this.#labelColumn = label;
    this.#seed = seed;
  }

  select(columns: Readonly<Record<string, Sql>>): Sql {
    // Apply the names in an outer SELECT, so that none of them can shadow a caller's column inside an expression.
    const entries = Object.entries(columns);
    const values = entries.map(([, value], index) => sql`${value} AS _hc_selected_${index}`);
    const names = entries.map(([name], index) => sql`_hc_selected_${index} AS ${identifier(name)}`);
    return subquery(
      sql`SELECT ${list(names)} FROM ${this.program.select(this.from, values, this.program.unskipped())}`,
    );
  }

  async query(select: Sql): Promise<Row[]> {
    await this.#encoder.prepare();
    return this.#workspace.engine.query(select, this.#encoder.settings);
  }

  async *stream(select: Sql): AsyncIterable<Row[]> {
    await this.#encoder.prepare();
    yield* this.#workspace.engine.stream(select, this.#encoder.settings);
  }

  warn(message: string): void {
    this.#workspace.reporter.warn(message);
  }

  async label(): Promise<Sql> {
    this.#label ??= await this.#readLabel(present(this.#labelColumn, 'label'));
    return this.#label;
  }

  async fold(folds: number): Promise<Sql> {
    const order = sql`${shuffled(sql`place`, this.#seed, 'folds')}, place`;
    const dealt = sql`SELECT ${ROW} AS row, toUInt32(row_number() OVER (ORDER BY ${order}) % ${folds}) AS value
FROM ${placesOf(this.from)}`;
    const fold = this.#folds.get(folds) ?? (await this.attach(dealt, { row: ROW }));
    this.#folds.set(folds, fold);
    return fold;
  }

  async attach(select: Sql, keys: Readonly<Record<string, Sql>>): Promise<Sql> {
    await this.#encoder.prepare();
    const column = sql`_hc_attached_${this.#attached++}`;
    const entries = Object.entries(keys);
    const own = entries.map(([, value], index) => sql`${value} AS _hc_own_${index}`);
    const other = entries.map(([name], index) => sql`${identifier(name)} AS _hc_other_${index}`);
    const joined = sql`SELECT * EXCEPT ('^_hc_(own|other)_[0-9]+$')
FROM ${this.program.select(this.from, [SOURCE_COLUMNS, ...own])} AS _hc_rows
LEFT JOIN (SELECT ${list(other)}, value AS ${column} FROM ${subquery(select)}) AS _hc_values
  ON ${allOf(entries.map((_, index) => sql`_hc_own_${index} = _hc_other_${index}`))}`;
    this.from = await this.#workspace.stage('train', joined, ROW, { join_algorithm: 'hash' });
    return this.program.let(column);
  }

  /**
   * Reads the label as a number. It has whatever type its file gave it, which is text if even one cell is not a number.
   */
  async #readLabel({ name, stored }: Column): Promise<Sql> {
    const given = this.program.let(identifier(stored));
    const [described] = await describe(this.#workspace.engine, sql`SELECT ${identifier(stored)} FROM ${this.from}`);
    if (/^(U?Int|Float|Decimal|Bool)/.test(baseType(described?.type ?? ''))) {
      return this.program.let(sql`if(isNaN(toFloat64(${given})), NULL, toFloat64(${given}))`);
    }
    const text = this.program.let(sql`lower(trimBoth(toString(${given})))`);
    const number = sql`multiIf(${text} = 'true', 1, ${text} = 'false', 0, toFloat64OrNull(${text}))`;
    const blank = sql`${text} IN ${BLANK_LABELS}`;
    const label = this.program.let(sql`if(${blank}, NULL, ${number})`);
    const rows = this.select({ shown: sql`toString(${given})`, wrong: sql`${label} IS NULL AND NOT ${blank}` });
    const [row] = await this.query(sql`SELECT shown FROM ${rows} WHERE wrong ORDER BY shown LIMIT 1`);
    if (!row) return label;
    throw new HindcastError(
      `the label ${quote(name)} has the value ${quote(asText(row.shown))}, and a target_encoder needs numbers, or true and false.`,
    );
  }
}
