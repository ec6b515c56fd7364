import { createHash } from 'node:crypto';
import type { Project } from '../../engine/workspace.js';
import { type Position, savePositions } from '../../registry/stream-positions.js';
import { HindcastError } from '../../shared/errors.js';
import { updatePositions } from './marks.js';
import type { Streamed } from './streamed-views.js';
import type { Bounds, Message, TopicReader } from './topic-reader.js';

/** What a position remembers of its last message. */
export function traceOf({ offset, timestamp, value }: Message): Position['last'] {
  const hash = createHash('sha256')
    .update(`${timestamp} `)
    .update(value ?? '');
  return { offset, digest: hash.digest('hex').slice(0, 16) };
}

/** Whether the partition is not the one that was read: it ends too early, or has another message in the last one's place. */
async function isReplaced(reader: TopicReader, { partition, next, last }: Position, bounds: Bounds): Promise<boolean> {
  if (next > bounds.end) return true;
  if (!last || last.offset < bounds.oldest) return false;
  const [found] = await reader.fetch(new Map([[partition, last.offset]]));
  if (found?.first !== last.offset) return false;
  const [message] = found.messages;
  return message?.offset !== last.offset || traceOf(message)?.digest !== last.digest;
}

/** Why reading cannot go on from a position, and the position to take instead. Undefined if it can. */
async function findBreak(
  reader: TopicReader,
  position: Position,
  bounds: Bounds,
): Promise<{ readonly problem: string; readonly instead: Position } | undefined> {
  const { partition, epoch, next, floor } = position;
  if (await isReplaced(reader, position, bounds)) {
    return {
      problem: `no longer has the messages that were read up to offset ${next}. The topic was deleted and made again, or lost its end, or this is another cluster. Reading it from its start stores again any message that it shares with the old one`,
      instead: { partition, epoch: epoch + 1, next: bounds.oldest, floor },
    };
  }
  if (next >= bounds.oldest) return undefined;
  return {
    problem: `has lost the offsets ${next} to ${bounds.oldest - 1n} before they were read, probably to the topic's retention`,
    instead: { partition, epoch, next: bounds.oldest, floor },
  };
}

/** Where to read each of these partitions from. It refuses a saved position that no longer fits the topic. */
export async function startPositions(
  project: Project,
  stream: Streamed,
  reader: TopicReader,
  partitions: readonly number[],
  resumeAtOldest = false,
): Promise<Map<number, Position>> {
  // The positions are read first, so that another consumer cannot have moved one beyond the bounds.
  const saved = await updatePositions(project, stream);
  const starts = new Map<number, Position>();
  for (const [partition, bounds] of await reader.bounds()) {
    if (!partitions.includes(partition)) continue;
    const position = saved.get(partition) ?? { partition, epoch: 0, next: bounds.oldest, floor: 0n };
    const broken = await findBreak(reader, position, bounds);
    if (broken) {
      const text = `${stream.view.name}: partition ${partition} of the topic ${stream.topic} ${broken.problem}.`;
      if (!resumeAtOldest) {
        throw new HindcastError(`${text} To go on from its oldest message, run "hindcast consume --resume-at-oldest".`);
      }
      project.reporter.warn(`${text} Going on from offset ${bounds.oldest}.`);
    }
    starts.set(partition, broken?.instead ?? position);
  }
  // A first position is saved at once, so that messages which expire before the next run are known to be lost.
  const changed = [...starts.values()].filter((start) => start !== saved.get(start.partition));
  await savePositions(project, stream, changed);
  return starts;
}
