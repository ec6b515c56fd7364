import { subquery } from '../sql/relation.js';
import { allOf, list, literal, type Sql, sql } from '../sql/sql.js';
import { render } from '../sql/template.js';
import { bitsOf, floatLiteral } from '../values/types/floats.js';
import type { Value } from '../values/value.js';
import type { Rule } from './rule.js';

const MAX_INLINED_ITEMS = 256;
const MAX_INLINED_CHARACTERS = 16_384;
const NAMED_VALUE = /_hc_v\d+/g;

/** Every column of a program's source, and none of the program's own. */
export const SOURCE_COLUMNS = sql`* EXCEPT ('^_hc_v[0-9]+$')`;

/**
 * A list too long to inline in a statement. It is stored in a table of `(chunk, items)` rows before the program runs.
 */
export interface LongList {
  readonly table: Sql;
  readonly itemType: Sql;
  readonly items: readonly Value[];
}

export interface Guard {
  readonly rule: Rule;
  readonly broken: Sql;
  /** The value to show in the error. */
  readonly value: Sql;
}

interface Binding {
  readonly name: Sql;
  readonly expression: Sql;
  readonly reads: readonly string[];
  readonly layer: number;
}

function namesIn(fragment: Sql): string[] {
  return [...new Set(fragment.text.match(NAMED_VALUE))];
}

/**
 * The SQL of a pipeline, as named expressions over one row. It has no joins, so ClickHouse can sort the narrow raw rows
 * first and build the wide vectors as they stream out.
 */
export class SqlProgram {
  /** In the order in which they are checked. */
  readonly guards: Guard[] = [];
  /** The lists that `Encoder.prepare` has not stored yet. */
  readonly longLists: LongList[] = [];
  readonly #bindings = new Map<string, Binding>();
  readonly #nameTable: () => Sql;

  constructor(nameTable: () => Sql) {
    this.#nameTable = nameTable;
  }

  /** Names an expression, so that it is computed once however often it is used. */
  let(expression: Sql): Sql {
    const reads = namesIn(expression).filter((read) => this.#bindings.has(read));
    const layer = Math.max(-1, ...reads.map((read) => this.#bindings.get(read)?.layer ?? 0)) + 1;
    const name = sql`_hc_v${this.#bindings.size}`;
    this.#bindings.set(name.text, { name, expression, reads, layer });
    return name;
  }

  guard(rule: Rule | undefined, broken: Sql, value: Sql): void {
    if (rule) this.guards.push({ rule, broken: sql`ifNull(${broken}, 0)`, value });
  }

  /** The index, from 1, of the first guard that a row breaks, or 0 if it breaks none. */
  verdict(): Sql {
    if (this.guards.length === 0) return sql`toUInt8(0)`;
    return sql`multiIf(${list(this.guards.map(({ broken }, index) => sql`${broken}, ${index + 1}`))}, 0)`;
  }

  /**
   * A condition that is true unless a `skip` guard drops the row. `error` guards are ignored, since they end the run.
   */
  unskipped(): Sql {
    return allOf(this.guards.filter(({ rule }) => rule.action === 'skip').map(({ broken }) => sql`NOT ${broken}`));
  }

  /** A constant Array(Float64). */
  numbers(items: readonly number[]): Sql {
    if (items.length <= MAX_INLINED_ITEMS) return sql`CAST([${list(items.map(floatLiteral))}] AS Array(Float64))`;
    return this.#longList(bitsOf(items), sql`UInt64`, sql`arrayMap(bits -> reinterpretAsFloat64(bits), items)`);
  }

  /** A constant Array(String). */
  texts(items: readonly string[]): Sql {
    const short = items.length <= MAX_INLINED_ITEMS && items.join('').length <= MAX_INLINED_CHARACTERS;
    if (short) return sql`CAST([${list(items.map(literal))}] AS Array(String))`;
    return this.#longList(items, sql`String`, sql`items`);
  }

  /** A subquery of `columns` over the rows of `source`. It computes only the named expressions that they need. */
  select(source: Sql, columns: readonly Sql[], where: Sql = sql`true`): Sql {
    const needed = new Set([...columns, where].flatMap(namesIn));
    const layers: Binding[][] = [];
    for (const [name, binding] of [...this.#bindings].reverse()) {
      if (!needed.has(name)) continue;
      for (const read of binding.reads) needed.add(read);
      const layer = layers[binding.layer] ?? [];
      layer.unshift(binding);
      layers[binding.layer] = layer;
    }
    const layerName = (index: number): Sql => sql`_hc_layer_${index}`;
    return subquery(
      render('pipeline', {
        source,
        layers: layers.map((bindings, index) => ({
          name: layerName(index + 1),
          from: layerName(index),
          values: bindings.map(({ name, expression }) => ({ name, expression })),
        })),
        last: layerName(layers.length),
        columns: list(columns, ',\n'),
        where,
      }),
    );
  }

  #longList(items: readonly Value[], itemType: Sql, decoded: Sql): Sql {
    const table = this.#nameTable();
    this.longLists.push({ table, itemType, items });
    const chunks = sql`arraySort(part -> part.1, groupArray((chunk, ${decoded})))`;
    return sql`(SELECT arrayFlatten(arrayMap(part -> part.2, ${chunks})) FROM ${table})`;
  }
}
