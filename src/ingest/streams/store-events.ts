import type { Project } from '../../engine/workspace.js';
import { present } from '../../shared/errors.js';
import { insertRows, nextSequence, withHistory } from '../append.js';
import { type Delivery, requireUnchanged, type Stored, setBadOnesAside } from './delivery.js';
import { firstMark, marksFrom, offsetAhead } from './marks.js';
import { type GoodMessage, isGood } from './read-messages.js';

/** Stores the events whose marks the log does not hold yet. */
export function storeEvents(project: Project, delivery: Delivery): Promise<Stored> {
  const { stream, messages } = delivery;
  const { view } = stream;
  const positions = [...delivery.positions.values()];
  const firsts = new Map(positions.map((position) => [position.partition, firstMark(stream, position)]));
  const markOf = ({ message }: GoodMessage): bigint =>
    present(firsts.get(message.partition), 'partition') + message.offset;
  const starts = new Map(messages.toReversed().map(({ message }) => [message.partition, message.offset]));
  const before = positions.map((position) => ({ ...position, next: starts.get(position.partition) ?? position.next }));
  return withHistory(project, view, true, async (held) => {
    const [marks, sequence] = await Promise.all([
      marksFrom(project, stream, before),
      nextSequence(project, view),
      requireUnchanged(project, stream),
    ]);
    const known = new Set(marks);
    const good = messages.filter(isGood);
    const fresh = known.size === 0 ? good : good.filter((one) => !known.has(markOf(one)));
    // These go first, since a stored event stands for every message before it in its partition.
    await setBadOnesAside(project, delivery);
    await held.confirm();
    const rows = fresh.map(({ row }) => row);
    if (rows.length > 0) await insertRows(project, view, rows, sequence, fresh.map(markOf));
    const moved = positions.map((position) =>
      offsetAhead(stream, position, marks) === undefined ? { ...position, floor: sequence } : position,
    );
    return { rows: rows.length, positions: moved, saved: false };
  });
}
