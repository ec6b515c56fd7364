import type { TableSpec } from '../compiler/tables/ddl.js';
import { createOwnTable, ownTable, queryIfExists } from '../engine/own-tables.js';
import type { Project } from '../engine/workspace.js';
import { checkFormatVersion } from '../shared/errors.js';
import { literal, sql } from '../sql/sql.js';
import { asNumber, asText } from '../values/value.js';

export const STREAM_POSITIONS = 'stream_positions';

const FORMAT = 1;

/** One topic, as read into one history. `history` is that view's entry in `Applied.streamed`. */
export interface StreamKey {
  readonly history: string;
  readonly topic: string;
}

/** How far a partition has been read. */
export interface Position {
  readonly partition: number;
  /** Counts the times that the topic was replaced by another of its name, whose offsets mean other messages. */
  readonly epoch: number;
  /** Every message before this offset is stored or set aside. */
  readonly next: bigint;
  /** The last of those messages, by which the topic is recognized. */
  readonly last?: { readonly offset: bigint; readonly digest: string };
  /** In a log, later messages may be stored too. Their rows then have a `SEQUENCE` of at least this. */
  readonly floor: bigint;
}

const SPEC: TableSpec = {
  purpose: 'How far each partition of each stream has been read.',
  columns: [
    ...[sql`history`, sql`topic`].map((name) => ({ name, type: sql`String` })),
    ...[sql`partition_id`, sql`epoch`, sql`format_version`].map((name) => ({ name, type: sql`UInt32` })),
    ...[sql`next_offset`, sql`sequence_floor`].map((name) => ({ name, type: sql`UInt64` })),
    { name: sql`last_offset`, type: sql`Nullable(UInt64)` },
    { name: sql`last_digest`, type: sql`String` },
  ],
  orderBy: [sql`history`, sql`topic`, sql`partition_id`, sql`epoch`],
  // A consumer that has fallen behind its group must not move a position back.
  replacingBy: sql`next_offset`,
  settings: { old_parts_lifetime: 60 },
};

export function createStreamPositions(project: Project): Promise<void> {
  return createOwnTable(project, STREAM_POSITIONS, SPEC);
}

export async function readPositions(project: Project, key: StreamKey): Promise<Map<number, Position>> {
  const rows = await queryIfExists(
    project,
    sql`SELECT * FROM ${ownTable(project.site, STREAM_POSITIONS)}
WHERE history = ${literal(key.history)} AND topic = ${literal(key.topic)}
ORDER BY epoch DESC, next_offset DESC LIMIT 1 BY partition_id`,
  );
  const positions = rows.map((row): Position => {
    checkFormatVersion(`the position in the topic ${key.topic}`, asNumber(row.format_version), FORMAT);
    const offset = (name: string): bigint => BigInt(String(row[name]));
    return {
      partition: asNumber(row.partition_id),
      epoch: asNumber(row.epoch),
      next: offset('next_offset'),
      last: row.last_offset === null ? undefined : { offset: offset('last_offset'), digest: asText(row.last_digest) },
      floor: offset('sequence_floor'),
    };
  });
  return new Map(positions.map((position) => [position.partition, position]));
}

export async function savePositions(
  { engine, site }: Project,
  { history, topic }: StreamKey,
  positions: readonly Position[],
): Promise<void> {
  if (positions.length === 0) return;
  await engine.insert(
    ownTable(site, STREAM_POSITIONS),
    SPEC.columns.map(({ name }) => name.text),
    positions.map(({ partition, epoch, next, floor, last }) => {
      return [history, topic, partition, epoch, FORMAT, next, floor, last?.offset ?? null, last?.digest ?? ''];
    }),
  );
}
