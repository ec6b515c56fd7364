import { unescape as percentDecode } from 'node:querystring';
import { literal, sql } from '../sql/sql.js';
import { Header } from './input.js';
import type { Part, RawColumn, RawRows } from './raw-rows.js';

const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

function withColumns(part: Part, columns: readonly RawColumn[]): Part {
  if (columns.length === 0) return part;
  const widen = (rows: RawRows): RawRows => {
    const added = columns.filter(({ name }) => !rows.header.names.includes(name));
    const { irregular } = rows;
    // A null would make the whole condition null.
    const cells = (some: readonly RawColumn[]): RawColumn[] => some.filter(({ type }) => !type.startsWith('Nullable'));
    return {
      ...rows,
      header: new Header(part.label, [...rows.header.columns, ...added]),
      irregular: irregular && ((taken, asText) => irregular(cells(taken), cells(asText))),
    };
  };
  return { ...part, quick: part.quick && widen(part.quick), careful: async () => widen(await part.careful()) };
}

/** Spark and Hive move a partitioning column out of the files and into folder names, such as `day=2025-03-01/`. */
export function withPartitionColumns(part: Part, relativePath: string): Part {
  const partitions = [...relativePath.matchAll(/([^/=]+)=([^/]*)\//g)].map(([, name = '', text = '']): RawColumn => {
    const constant = text === NULL_PARTITION ? '' : percentDecode(text);
    const value = sql`materialize(${literal(constant)})`;
    return { name: percentDecode(name), value, constant, type: 'String', kinds: new Set(), emptyIsNull: true };
  });
  return withColumns(part, partitions);
}

/** Adds columns that are null in every row. Those of `text` are like a JSON key's, and `untyped` ones fit any type. */
export function withNullColumns(part: Part, names: readonly string[], kind: 'text' | 'untyped'): Part {
  const column: Omit<RawColumn, 'name'> =
    kind === 'text'
      ? { value: sql`materialize(CAST(NULL AS Nullable(String)))`, type: 'Nullable(String)', kinds: new Set() }
      : { value: sql`materialize(NULL)`, type: 'Nullable(Nothing)' };
  return withColumns(
    part,
    names.map((name) => ({ name, ...column })),
  );
}
