import { identifier, list, Sql, sql } from '../sql/sql.js';
import { readJson } from '../values/json-value.js';
import { splitType } from '../values/parsing/nested-value.js';
import { isList, isRecord, type Row, type Value } from '../values/value.js';

// Rows cross between JavaScript and ClickHouse as JSON, with the values that JSON cannot hold exactly in quotes.

export const READ_FORMAT = 'JSONCompactEachRowWithNamesAndTypes';
export const WRITE_FORMAT = 'JSONCompactEachRow';

type Decode = (json: Value) => Value;

const DENORMALS: Readonly<Record<string, number>> = { inf: Infinity, '-inf': -Infinity };

function tupleDecoder(members: readonly string[]): Decode {
  const decoders = members.map((member) => decoder(member.replace(/^(`[^`]*`|\w+) /, '')));
  const decodeAt = (item: Value, index: number): Value => (decoders[index] ?? decoder(''))(item);
  return (json) => {
    if (isList(json)) return json.map(decodeAt);
    if (!isRecord(json)) return json;
    return Object.fromEntries(Object.entries(json).map(([name, item], index) => [name, decodeAt(item, index)]));
  };
}

function decoder(reported: string): Decode {
  const [name, parameters] = splitType(reported);
  if (/^U?Int(64|128|256)$/.test(name)) return (json) => (typeof json === 'string' ? BigInt(json) : json);
  if (name.startsWith('Float')) return (json) => (typeof json === 'string' ? (DENORMALS[json] ?? Number(json)) : json);
  if (name === 'Tuple') return tupleDecoder(parameters);
  if (name !== 'Array') return (json) => json;
  const decodeItem = decoder(parameters[0] ?? '');
  return (json) => (isList(json) ? json.map(decodeItem) : json);
}

/** Decodes one result in `READ_FORMAT`, given in pieces that end on line breaks. */
export class RowDecoder {
  #names: string[] | undefined;
  #decoders: Decode[] | undefined;
  #hasDecimals = false;

  /** `headed` says that this piece starts with the column names and types again. */
  decode(text: string, headed = false): Row[] {
    if (headed) this.#names = this.#decoders = undefined;
    const rows: Row[] = [];
    for (const line of text.split('\n')) {
      if (line === '') continue;
      // A decimal that a double would round is kept as text.
      const cells: Value[] = this.#hasDecimals ? readJson(line, String) : JSON.parse(line);
      if (!this.#names) this.#names = cells.map(String);
      else if (this.#decoders) rows.push(this.#row(this.#names, this.#decoders, cells));
      else {
        this.#decoders = cells.map((type) => decoder(String(type)));
        this.#hasDecimals = line.includes('Decimal');
      }
    }
    return rows;
  }

  /** Returns undefined if the piece holds anything other than complete rows. */
  decodeIfRows(text: string): Row[] | undefined {
    try {
      return this.decode(text);
    } catch {
      return undefined;
    }
  }

  #row(names: readonly string[], decoders: readonly Decode[], cells: readonly Value[]): Row {
    return Object.fromEntries(names.map((name, index) => [name, decoders[index]?.(cells[index] ?? null) ?? null]));
  }
}

function encode(value: Value): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value))
    return `"${String(value).toLowerCase().replace('inity', '')}"`;
  if (Object.is(value, -0)) return '-0.0';
  return isList(value) ? `[${value.map(encode).join(',')}]` : JSON.stringify(value);
}

/** Rows in `WRITE_FORMAT`. */
export function encodeRows(rows: readonly (readonly Value[])[]): string {
  return rows.map((row) => `${encode(row)}\n`).join('');
}

/** An `INSERT` for a server, with its rows written inline. */
export function insertStatement(table: Sql, columns: readonly string[], rows: readonly (readonly Value[])[]): Sql {
  const head = sql`INSERT INTO ${table} (${list(columns.map((name) => identifier(name)))})`;
  return new Sql(`${head} FORMAT ${WRITE_FORMAT}\n${encodeRows(rows)}`);
}
