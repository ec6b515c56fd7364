import { unescape as percentDecode } from 'node:querystring';
import { literal, sql } from '../sql/sql.js';
import { Header } from './input.js';
import type { Part, RawColumn, RawRows } from './raw-rows.js';

const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

function withColumns(part: Part, columns: readonly RawColumn[]): Part {
  const widen = (rows: RawRows): RawRows => {
    const added = columns.filter(({ name }) => !rows.header.names.includes(name));
    return { ...rows, header: new Header(part.label, [...rows.header.columns, ...added]) };
  };
  return { ...part, quick: part.quick && widen(part.quick), careful: async () => widen(await part.careful()) };
}

/** Spark and Hive move a partitioning column out of the files and into folder names, such as `day=2025-03-01/`. */
export function withPartitionColumns(part: Part, relativePath: string): Part {
  const partitions = [...relativePath.matchAll(/([^/=]+)=([^/]*)\//g)].map(([, name = '', text = '']): RawColumn => {
    const value = sql`materialize(${literal(text === NULL_PARTITION ? '' : percentDecode(text))})`;
    return { name: percentDecode(name), value, type: 'String', kinds: new Set(), emptyIsNull: true };
  });
  return withColumns(part, partitions);
}

/** A key that no object of a JSON part has is null in all its rows. */
export function withNullColumns(part: Part, names: readonly string[]): Part {
  const value = sql`materialize(CAST(NULL AS Nullable(String)))`;
  return withColumns(
    part,
    names.map((name) => ({ name, value, type: 'Nullable(String)', kinds: new Set() })),
  );
}
