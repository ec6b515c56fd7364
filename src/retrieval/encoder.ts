import { createScratchTable } from '../compiler/tables/ddl.js';
import type { Settings } from '../engine/engine.js';
import type { Workspace } from '../engine/workspace.js';
import type { Operand } from '../pipeline/column-type.js';
import { readColumnSql } from '../pipeline/read-column.js';
import { Rejection } from '../pipeline/rule.js';
import { SOURCE_COLUMNS, SqlProgram } from '../pipeline/sql-program.js';
import { type FittedStages, type FittedStep, fittedSteps, type ReadColumn } from '../pipeline/steps.js';
import { outputSql, type SqlValue, sizeOf } from '../pipeline/vector.js';
import { present } from '../shared/errors.js';
import { plural, quote } from '../shared/wording.js';
import { type Relation, ROW, storedName } from '../sql/relation.js';
import { identifier, type Sql, sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';

const LIST_CHUNK = 65_536;
/**
 * The target number of vector slots in a block of rows, so that a block fits the CPU cache however wide its rows are.
 */
const BLOCK_SLOTS = 2 ** 18;
/** The buffers of larger Parquet row groups cost more to allocate than to fill. */
const ROW_GROUP_BYTES = 8 << 20;

export interface Encoded extends Relation {
  /** For the query that reads the outputs. */
  readonly settings?: Settings;
}

/** Where a stage skips a row, `batch` drops it and `online` nulls its outputs. */
export type EncodeMode = 'batch' | 'online';

/** Builds a pipeline's SQL, one fitted step at a time. */
export class Encoder {
  readonly program: SqlProgram;
  readonly #workspace: Workspace;
  readonly #values = new Map<string, SqlValue>();
  readonly #outputs: Operand[] = [];

  constructor(workspace: Workspace, columns: readonly ReadColumn[]) {
    this.#workspace = workspace;
    this.program = new SqlProgram(() => workspace.stagingName('list'));
    for (const column of columns) this.#values.set(column.name, readColumnSql(this.program, column));
  }

  static of(workspace: Workspace, fitted: FittedStages): Encoder {
    const encoder = new Encoder(workspace, fitted.columns);
    for (const step of fittedSteps(fitted)) encoder.add(step);
    return encoder;
  }

  /** The settings to use for any query of the program. */
  get settings(): Settings {
    const widest = Math.max(4, ...this.#outputs.map((output) => (output.type === 'vector' ? sizeOf(output) : 1)));
    return {
      max_block_size: Math.ceil(BLOCK_SLOTS / widest),
      output_format_parquet_row_group_size_bytes: ROW_GROUP_BYTES,
    };
  }

  column(name: string): SqlValue {
    return present(this.#values.get(name), `column ${name}`);
  }

  /** Adds a step. `own`, if given, replaces the output of its transform, as cross-fitting needs. */
  add({ inputs, output, transform }: FittedStep, own?: SqlValue): void {
    const values = inputs.map((name) => this.column(name));
    this.#values.set(output.name, own ?? transform.sql(this.program, values));
    this.#outputs.push(output);
  }

  /** Stores the long lists that the program refers to. Call it before running any query of the program. */
  async prepare(): Promise<void> {
    for (const { table, itemType, items } of this.program.longLists.splice(0)) {
      const columns = [
        { name: sql`chunk`, type: sql`UInt32` },
        { name: sql`items`, type: sql`Array(${itemType})` },
      ];
      await this.#workspace.engine.execute(createScratchTable(table, sql`chunk`, columns));
      for (let start = 0; start < items.length; start += LIST_CHUNK) {
        await this.#workspace.engine.insert(
          table,
          ['chunk', 'items'],
          [[start, items.slice(start, start + LIST_CHUNK)]],
        );
      }
    }
  }

  /**
   * Checks the rows of `source` against the stages' rules. Throws for the first row that a stage rejects, with its row
   * number in `allRows`. Otherwise returns the number of skipped rows, and a sentence for each cause.
   */
  async check(source: Sql, allRows: Sql = source): Promise<{ readonly skipped: number; readonly causes: string[] }> {
    const { program } = this;
    const { engine } = this.#workspace;
    await this.prepare();
    if (program.guards.length === 0) return { skipped: 0, causes: [] };
    const verdicts = program.select(source, [sql`${program.verdict()} AS _hc_verdict`, ROW]);
    const rows = await engine.query(sql`SELECT _hc_verdict AS verdict, count() AS total, min(${ROW}) AS earliest
FROM ${verdicts} WHERE _hc_verdict != 0 GROUP BY _hc_verdict ORDER BY earliest`);
    const found = rows.map(({ verdict, total, earliest }) => ({
      ...present(program.guards[asNumber(verdict) - 1], 'guard'),
      total: asNumber(total),
      earliest: BigInt(String(earliest)),
    }));
    const refused = found.find(({ rule }) => rule.action === 'error');
    if (refused) {
      const { rule, value, earliest } = refused;
      const culprit = program.select(source, [sql`${value} AS _hc_value`], sql`${ROW} = ${earliest}`);
      const [row] = await engine.query(
        sql`SELECT _hc_value, (SELECT count() FROM ${allRows} WHERE ${ROW} <= ${earliest}) AS place FROM ${culprit}`,
      );
      throw new Rejection(rule, row?._hc_value ?? null).toError(` in entity row ${row?.place}`);
    }
    return {
      skipped: found.reduce((sum, { total }) => sum + total, 0),
      causes: found.map(
        ({ rule, total }) => `${rule.title} skipped ${plural(total, 'row')} for an invalid ${quote(rule.input)}`,
      ),
    };
  }

  /** Adds the outputs to a relation whose rows have passed `check`. Pass `skipping` if `check` found rows to skip. */
  over({ from, columns }: Relation, skipping?: EncodeMode): Encoded {
    const kept = this.program.unskipped();
    const outputs = this.#outputs.map((output) => {
      const value = outputSql(output, this.column(output.name), skipping === 'online' ? sql`NOT (${kept})` : undefined);
      return sql`${value} AS ${identifier(storedName(output.name))}`;
    });
    return {
      from: this.program.select(from, [SOURCE_COLUMNS, ...outputs], skipping === 'batch' ? kept : undefined),
      columns: [...columns, ...this.#outputs.map(({ name }) => ({ name, stored: storedName(name) }))],
      settings: this.settings,
    };
  }
}
