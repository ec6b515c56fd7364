import { streamLock, withLock } from '../../engine/locks/lock.js';
import { readPositions, savePositions } from '../../registry/stream-positions.js';
import type { DefinitionsCache } from '../../serving/definitions-cache.js';
import { asFaultOfRows } from '../computed-values.js';
import { storePushed } from '../push.js';
import { type Delivery, requireUnchanged, type Stored, setBadOnesAside } from './delivery.js';
import { type BadMessage, type GoodMessage, isGood, LABEL, siftOut } from './read-messages.js';

/** A message that omits features has its `sql` columns computed as it is stored, so only then can they fail. */
export class RefusedLate extends Error {
  readonly bad: BadMessage;

  constructor(bad: BadMessage) {
    super(bad.problem);
    this.bad = bad;
  }
}

function refuseLate({ message }: GoodMessage, problem: string): never {
  throw new RefusedLate({ message, problem });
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
export function storeTableRows(cache: DefinitionsCache, delivery: Delivery): Promise<Stored> {
  const { project } = cache;
  const { stream, messages } = delivery;
  const { view } = stream;
  return withLock(project, streamLock(stream.history), 'consume', async (held) => {
    const [saved] = await Promise.all([readPositions(project, stream), requireUnchanged(project, stream)]);
    const fresh = messages.filter(isGood).filter(({ message: { partition, offset } }) => {
      const position = saved.get(partition);
      return !position || (position.epoch === delivery.positions.get(partition)?.epoch && offset >= position.next);
    });
    const store = async (run: readonly GoodMessage[]): Promise<void> => {
      await held.confirm();
      const pushed = { rows: run.map(({ row }) => row), omitted: run[0]?.omitted ?? [] };
      await storePushed(cache, view, view.online ? 'online_and_offline' : 'offline', pushed).catch((error: unknown) =>
        Promise.reject(pushed.omitted.length > 0 ? asFaultOfRows(error, LABEL, view) : error),
      );
    };
    for (const run of runsOf(fresh)) {
      if (run[0]?.omitted.length === 0) await store(run);
      else await siftOut(run, store, refuseLate);
    }
    await setBadOnesAside(project, delivery);
    const positions = [...delivery.positions.values()];
    await savePositions(project, stream, positions);
    return { rows: fresh.length, positions, saved: true };
  });
}
