import { offlineTable } from '../../compiler/site.js';
import { BATCH, SEQUENCE } from '../../compiler/tables/columns.js';
import type { View } from '../../definitions/model.js';
import type { Project } from '../../engine/workspace.js';
import { readApplied } from '../../registry/registry.js';
import { type Position, readPositions, savePositions } from '../../registry/stream-positions.js';
import { digest } from '../../shared/digest.js';
import { list, type Sql, sql } from '../../sql/sql.js';
import { type Streamed, streamedViews } from './streamed-views.js';

// Each event is stored with the mark of its message, in the same row: a hash of the partition, and then the offset. So
// the log itself says which messages it holds, whenever a consumer was killed and however many read one partition.

const OFFSET_BITS = 64n;
const LAST_OFFSET = (1n << OFFSET_BITS) - 1n;

/** The mark of offset 0 in a position's partition. Adding an offset to it gives that offset's mark. */
export function firstMark({ history, topic }: Streamed, { partition, epoch }: Position): bigint {
  return BigInt(`0x${digest([history, topic, partition, epoch]).slice(0, 16)}`) << OFFSET_BITS;
}

/** The `FROM` and `WHERE` that find the events of the messages at or after these positions. */
function eventsFrom({ site }: Project, stream: Streamed, positions: readonly Position[]): Sql {
  const ranges = positions.map((position) => {
    const first = firstMark(stream, position);
    const marks = sql`toUInt128('${first + position.next}') AND toUInt128('${first + LAST_OFFSET}')`;
    return sql`(${SEQUENCE} >= ${position.floor} AND ${BATCH} BETWEEN ${marks})`;
  });
  return sql`FROM ${offlineTable(site, stream.view)} WHERE ${list(ranges, ' OR ')}`;
}

async function queryMarks({ engine }: Project, select: Sql): Promise<bigint[]> {
  return (await engine.query(select)).map((row) => BigInt(String(row._hc_mark)));
}

/** The marks that the log holds at or after these positions. */
export function marksFrom(project: Project, stream: Streamed, positions: readonly Position[]): Promise<bigint[]> {
  return queryMarks(project, sql`SELECT toString(${BATCH}) AS _hc_mark ${eventsFrom(project, stream, positions)}`);
}

/** The offset of one of these marks that is at or after the position. Undefined if there is none. */
export function offsetAhead(stream: Streamed, position: Position, marks: readonly bigint[]): bigint | undefined {
  const first = firstMark(stream, position);
  const found = marks.find((mark) => mark >= first + position.next && mark <= first + LAST_OFFSET);
  return found === undefined ? undefined : found - first;
}

/**
 * The saved positions, after moving each past the events that were stored since it was saved. Reading those messages
 * again would check them against a definition that may have changed since.
 */
export async function updatePositions(project: Project, stream: Streamed): Promise<Map<number, Position>> {
  const saved = await readPositions(project, stream);
  if (stream.view.kind !== 'events' || saved.size === 0) return saved;
  const positions = [...saved.values()];
  const newest = await queryMarks(
    project,
    sql`SELECT toString(max(${BATCH})) AS _hc_mark ${eventsFrom(project, stream, positions)}
GROUP BY bitShiftRight(${BATCH}, ${OFFSET_BITS})`,
  );
  const moved = positions.flatMap((position) => {
    const offset = offsetAhead(stream, position, newest);
    return offset === undefined ? [] : [{ ...position, next: offset + 1n }];
  });
  await savePositions(project, stream, moved);
  for (const position of moved) saved.set(position.partition, position);
  return saved;
}

/** Saves how far a view's stream has been read, before its history and the marks in it are replaced. */
export async function keepPositions(project: Project, { name }: View): Promise<void> {
  const stream = streamedViews(await readApplied(project)).find(({ view }) => view.name === name);
  if (stream) await updatePositions(project, stream);
}
