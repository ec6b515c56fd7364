import type { TableSpec } from '../../compiler/tables/ddl.js';
import type { Settings } from '../../engine/engine.js';
import { createOwnTable, ownTable, queryIfExists } from '../../engine/own-tables.js';
import { alterRows, dropTable } from '../../engine/tables.js';
import type { Project } from '../../engine/workspace.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { asNumber, asText, type Value } from '../../values/value.js';
import { type LiveSpace, SEQUENCE_DIGITS } from '../live-space.js';

// All live logs share one table, with a partition for each generation. A head is a row with no chunk name. The headers
// are in a partition of their own, under the names of their spaces. An empty text marks a row as deleted.

const LIVE_EVENTS = 'live_events';
const HEADERS = '';

const SPEC: TableSpec = {
  purpose: 'The recent events and partial results of live logs.',
  columns: [
    ...[sql`generation`, sql`chunk`, sql`key`, sql`text`].map((name) => ({ name, type: sql`String` })),
    { name: sql`version`, type: sql`UInt64` },
  ],
  orderBy: [sql`generation`, sql`chunk`, sql`key`],
  partitionBy: sql`generation`,
  replacingBy: sql`version`,
  // It is not sharded, so that one query sees a header and its heads at the same moment.
  settings: {
    index_granularity: 128,
    index_granularity_bytes: 1 << 17,
    min_bytes_for_wide_part: 2 ** 50,
    old_parts_lifetime: 60,
  },
};

const ONE_THREAD: Settings = { max_threads: 1, output_format_parallel_formatting: 0 };

const tableOf = ({ site }: Project): Sql => ownTable(site, LIVE_EVENTS);

async function partitions(project: Project): Promise<string[]> {
  const select = sql`SELECT DISTINCT generation FROM ${tableOf(project)} WHERE generation != ${literal(HEADERS)}`;
  return (await queryIfExists(project, select)).map(({ generation }) => asText(generation));
}

function dropPartition(project: Project, partition: string): Promise<void> {
  return alterRows(project, tableOf(project), sql`DROP PARTITION ${literal(partition)}`);
}

export function clickHouseLiveSpace(project: Project, name: string): LiveSpace {
  const table = tableOf(project);
  const partitionOf = (generation: string): string => `${name}:${generation}`;
  const insert = (rows: readonly (readonly Value[])[]): Promise<void> =>
    project.engine.insert(table, ['generation', 'chunk', 'key', 'text', 'version'], rows);
  /** The text at each of these places, which are a generation, a chunk and a key. */
  const read = async (places: readonly (readonly string[])[]): Promise<(string | undefined)[]> => {
    if (places.length === 0) return [];
    const wanted = list(places.map((place) => sql`(${list(place.map(literal))})`));
    const generations = list([...new Set(places.map(([generation = '']) => generation))].map(literal));
    const select = sql`SELECT generation, chunk, key, text FROM ${table} FINAL
WHERE generation IN (${generations}) AND (generation, chunk, key) IN (${wanted})`;
    const rows = await queryIfExists(project, select, ONE_THREAD);
    const found = new Map(rows.map((row) => [`${[row.generation, row.chunk, row.key]}`, asText(row.text)]));
    return places.map((place) => found.get(`${place}`) || undefined);
  };
  const headerPlace = [HEADERS, '', name];
  const space: LiveSpace = {
    session: 0,
    pinned: () => space,
    header: async () => (await read([headerPlace]))[0],
    async heads(generation, keys) {
      const [header, ...heads] = await read([headerPlace, ...keys.map((key) => [partitionOf(generation), '', key])]);
      return { header, heads };
    },
    chunks: (generation, names) => read(names.map((chunk) => [partitionOf(generation), chunk.name, chunk.key])),
    async count(generation) {
      const heads = sql`generation = ${literal(partitionOf(generation))} AND chunk = ''`;
      const [row] = await project.engine.query(sql`SELECT uniqExact(key) AS keys FROM ${table} WHERE ${heads}`);
      return asNumber(row?.keys);
    },
    begin: () => createOwnTable(project, LIVE_EVENTS, SPEC),
    has: async () => true,
    write(generation, { chunks, heads, unused }) {
      const partition = partitionOf(generation);
      return insert([
        ...chunks.map((chunk) => [partition, chunk.name, chunk.key, chunk.text, 0n]),
        ...heads.map(({ key, text }) => [partition, '', key, text, BigInt(text.slice(0, SEQUENCE_DIGITS))]),
        ...unused.map((chunk) => [partition, chunk.name, chunk.key, '', 1n]),
      ]);
    },
    setHeader: ({ text, edition }) => insert([[...headerPlace, text, edition]]),
    removeHeader: (edition) => insert([[...headerPlace, '', edition]]),
    generations: async () =>
      (await partitions(project)).flatMap((one) => (one.startsWith(`${name}:`) ? [one.slice(name.length + 1)] : [])),
    drop: (generation) => dropPartition(project, partitionOf(generation)),
  };
  return space;
}

/** Deletes every space but those in `keep`. A header goes first, so that it never names a generation that is gone. */
export async function pruneLiveSpaces(project: Project, keep: readonly string[]): Promise<void> {
  const table = tableOf(project);
  if (keep.length === 0) return dropTable(project, table);
  const headers = sql`SELECT key, version FROM ${table} FINAL WHERE generation = ${literal(HEADERS)} AND text != ''`;
  for (const { key, version } of await queryIfExists(project, headers)) {
    if (keep.includes(asText(key))) continue;
    await clickHouseLiveSpace(project, asText(key)).removeHeader(BigInt(String(version)) + 1n);
  }
  for (const partition of await partitions(project)) {
    if (!keep.some((name) => partition.startsWith(`${name}:`))) await dropPartition(project, partition);
  }
}
