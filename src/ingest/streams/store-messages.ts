import { offlineTable } from '../../compiler/site.js';
import { BATCH, SEQUENCE } from '../../compiler/tables/columns.js';
import { streamLock, withLock } from '../../engine/locks/lock.js';
import type { Project } from '../../engine/workspace.js';
import { setAside } from '../../registry/bad-messages.js';
import { type Position, readPositions, savePositions } from '../../registry/stream-positions.js';
import type { DefinitionsCache } from '../../serving/definitions-cache.js';
import { digest } from '../../shared/digest.js';
import { present } from '../../shared/errors.js';
import { list, sql } from '../../sql/sql.js';
import { DefinitionChanged, insertRows, nextSequence, withHistory } from '../append.js';
import { storePushed } from '../push.js';
import { type GoodMessage, isBad, isGood, type ReadMessage } from './read-messages.js';
import { currentStream, type Streamed } from './streamed-views.js';
import type { Message } from './topic-reader.js';

/** Messages on their way into a view. */
export interface Delivery {
  readonly stream: Streamed;
  /** The bad ones among them are set aside. */
  readonly messages: readonly ReadMessage[];
  /** Where their partitions stand once they are stored. */
  readonly positions: ReadonlyMap<number, Position>;
}

export interface Stored {
  /** How many rows were new. */
  readonly rows: number;
  /** The delivery's positions, each with its new `floor`. */
  readonly positions: readonly Position[];
  /** Whether those are saved already. If not, the caller may save them whenever it likes. */
  readonly saved: boolean;
}

async function requireUnchanged(project: Project, stream: Streamed): Promise<void> {
  const current = await currentStream(project, stream);
  if (!current || digest(current.view) !== digest(stream.view)) throw new DefinitionChanged(stream.view);
}

function setBadOnesAside(project: Project, { stream, messages, positions }: Delivery): Promise<void> {
  const refused = messages.filter(isBad).map(({ message, problem }) => {
    return { ...message, epoch: present(positions.get(message.partition), 'position').epoch, problem };
  });
  return setAside(project, stream, refused);
}

const OFFSET_BITS = 64n;

/** An event's mark is a hash of its partition, and then its offset. This gives the mark of offset 0. */
function firstMark({ history, topic }: Streamed, { partition, epoch }: Position): bigint {
  return BigInt(`0x${digest([history, topic, partition, epoch]).slice(0, 16)}`) << OFFSET_BITS;
}

/**
 * Each event is stored with the mark of its message, in the same row. So the log itself says which messages it holds,
 * whenever a consumer was killed and however many believe that a partition is theirs.
 */
async function storeEvents(project: Project, delivery: Delivery): Promise<Stored> {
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

/** Groups consecutive messages that omit the same features. */
function runsOf(messages: readonly GoodMessage[]): GoodMessage[][] {
  const names = ({ omitted }: GoodMessage): string => `${omitted.map(({ name }) => name)}`;
  const runs: GoodMessage[][] = [];
  for (const message of messages) {
    const run = runs.at(-1);
    if (run?.[0] && names(run[0]) === names(message)) run.push(message);
    else runs.push([message]);
  }
  return runs;
}

/**
 * A table's row replaces one with the same keys and times, so storing the last delivery again changes nothing. An
 * older one must not be stored again, which the lock and the saved position prevent.
 */
function storeTableRows(cache: DefinitionsCache, delivery: Delivery): Promise<Stored> {
  const { project } = cache;
  const { stream, messages } = delivery;
  const { view } = stream;
  return withLock(project, streamLock(stream.history), 'consume', async (held) => {
    const [saved] = await Promise.all([readPositions(project, stream), requireUnchanged(project, stream)]);
    const fresh = messages.filter(isGood).filter(({ message: { partition, offset } }) => {
      const position = saved.get(partition);
      return !position || (position.epoch === delivery.positions.get(partition)?.epoch && offset >= position.next);
    });
    for (const run of runsOf(fresh)) {
      await held.confirm();
      const pushed = { rows: run.map(({ row }) => row), omitted: run[0]?.omitted ?? [] };
      await storePushed(cache, view, view.online ? 'online_and_offline' : 'offline', pushed);
    }
    await setBadOnesAside(project, delivery);
    const positions = [...delivery.positions.values()];
    await savePositions(project, stream, positions);
    return { rows: fresh.length, positions, saved: true };
  });
}

/** Stores the messages that are not stored yet. Throws `DefinitionChanged` if they were read under an old definition. */
export function storeMessages(cache: DefinitionsCache, delivery: Delivery): Promise<Stored> {
  return delivery.stream.view.kind === 'events'
    ? storeEvents(cache.project, delivery)
    : storeTableRows(cache, delivery);
}
