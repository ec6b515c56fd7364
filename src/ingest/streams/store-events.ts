import { offlineTable } from '../../compiler/site.js';
import { BATCH, SEQUENCE } from '../../compiler/tables/columns.js';
import type { Project } from '../../engine/workspace.js';
import type { Position } from '../../registry/stream-positions.js';
import { digest } from '../../shared/digest.js';
import { present } from '../../shared/errors.js';
import { list, sql } from '../../sql/sql.js';
import { insertRows, nextSequence, withHistory } from '../append.js';
import { type Delivery, requireUnchanged, type Stored, setBadOnesAside } from './delivery.js';
import { isGood } from './read-messages.js';
import type { Streamed } from './streamed-views.js';
import type { Message } from './topic-reader.js';

const OFFSET_BITS = 64n;

/** An event's mark is a hash of its partition, and then its offset. This gives the mark of offset 0. */
function firstMark({ history, topic }: Streamed, { partition, epoch }: Position): bigint {
  return BigInt(`0x${digest([history, topic, partition, epoch]).slice(0, 16)}`) << OFFSET_BITS;
}

/**
 * Each event is stored with the mark of its message, in the same row. So the log itself says which messages it holds,
 * whenever a consumer was killed and however many believe that a partition is theirs.
 */
export async function storeEvents(project: Project, delivery: Delivery): Promise<Stored> {
  const { stream, messages, positions } = delivery;
  const { view } = stream;
  const bases = new Map([...positions].map(([partition, position]) => [partition, firstMark(stream, position)]));
  const markOf = ({ partition, offset }: Pick<Message, 'partition' | 'offset'>): bigint =>
    present(bases.get(partition), 'partition') + offset;
  const starts = new Map([...positions].map(([partition, { next }]) => [partition, next]));
  for (const { message } of messages.toReversed()) starts.set(message.partition, message.offset);
  const ranges = [...positions.values()].map(({ partition, floor }) => {
    const from = markOf({ partition, offset: present(starts.get(partition), 'offset') });
    const to = markOf({ partition, offset: (1n << OFFSET_BITS) - 1n });
    return sql`(${SEQUENCE} >= ${floor} AND ${BATCH} BETWEEN toUInt128('${from}') AND toUInt128('${to}'))`;
  });
  const stored = await withHistory(project, view, true, async (held) => {
    const [found, sequence] = await Promise.all([
      project.engine.query(
        sql`SELECT toString(${BATCH}) AS _hc_mark FROM ${offlineTable(project.site, view)} WHERE ${list(ranges, ' OR ')}`,
      ),
      nextSequence(project, view),
      requireUnchanged(project, stream),
    ]);
    const marks = found.map((row) => BigInt(String(row._hc_mark)));
    const known = new Set(marks);
    const good = messages.filter(isGood);
    const fresh = known.size === 0 ? good : good.filter(({ message }) => !known.has(markOf(message)));
    await held.confirm();
    if (fresh.length > 0) {
      const rows = fresh.map(({ row }) => row);
      await insertRows(
        project,
        view,
        rows,
        sequence,
        fresh.map(({ message }) => markOf(message)),
      );
    }
    const moved = [...positions.values()].map((position) => {
      const next = markOf({ partition: position.partition, offset: position.next });
      const holdsLater = marks.some((mark) => mark >= next && mark >> OFFSET_BITS === next >> OFFSET_BITS);
      return holdsLater ? position : { ...position, floor: sequence };
    });
    return { rows: fresh.length, positions: moved, saved: false };
  });
  await setBadOnesAside(project, delivery);
  return stored;
}
