import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { onlineShape } from '../../compiler/tables/online-table.js';
import type { View } from '../../definitions/model.js';
import { streamLines } from '../../engine/stream-lines.js';
import type { Project, Workspace } from '../../engine/workspace.js';
import type { Instant } from '../../shared/instant.js';
import type { Sql } from '../../sql/sql.js';
import type { LiveSpace } from '../live-space.js';
import { absenceWarning, keyText } from '../online-row.js';
import type { Found, Key, OnlineStore, Read, Reader, VersionedRow } from '../online-store.js';
import { isFromEarlierRun } from '../run-sequence.js';
import { Connection } from './connection.js';
import { RedisLiveSpace } from './redis-live.js';
import { rowDecoder } from './row-codec.js';
import { rowLines, rowLinesSql } from './row-lines.js';
import { rowsAtOnce, stageRows } from './stage-rows.js';
import { checkHeader, HEADER_FIELD, ViewHash } from './view-hash.js';

/** A rebuild that was killed leaves a hash behind, which Redis drops after this long with no write. */
const ABANDONED_SECONDS = 3600;

/** A project's name cannot contain a colon, so one project's prefix never matches another's keys. */
function keyPrefix({ site }: Project): string {
  return `hindcast:${site.project}:`;
}

/** The name includes the view's shape, so the old definition keeps its own hash until an apply is complete. */
function hashName(project: Project, view: View): string {
  return `${keyPrefix(project)}${view.name}:${onlineShape(view)}`;
}

/** No view's name starts with `@`. */
function livePrefix(project: Project, space: string): string {
  return `${keyPrefix(project)}@live:${space}:`;
}

function lastRunKey(project: Project, view: View): string {
  return `${hashName(project, view)}:run`;
}

/** Online rows in Redis, with one hash for each view. */
export class RedisStore implements OnlineStore {
  /** Redis queues reads, so they do not compete with each other. */
  readonly concurrentReads = 8;
  readonly #connection: Connection;

  constructor(url: string) {
    this.#connection = new Connection(url);
  }

  async create(project: Project, view: View): Promise<void> {
    await this.#open(project, view);
  }

  prune(project: Project, keep: readonly View[], liveSpaces: readonly string[]): Promise<void> {
    const kept = [...keep.map((view) => hashName(project, view)), ...liveSpaces.map((one) => livePrefix(project, one))];
    return this.#connection.run(async (redis) => {
      for await (const names of redis.scanStream({ match: `${keyPrefix(project)}*`, count: 1000 })) {
        const unused = names.filter((name: string) => !kept.some((hash) => name.startsWith(hash)));
        if (unused.length > 0) await redis.unlink(unused);
      }
    });
  }

  async identity(project: Project, view: View): Promise<string> {
    return `redis:${(await ViewHash.find(this.#connection, hashName(project, view)))?.header ?? randomUUID()}`;
  }

  async noteRun(project: Project, view: View, ranAt: Instant): Promise<void> {
    await this.#connection.run((redis) => redis.set(lastRunKey(project, view), `${ranAt}`));
  }

  async hasRun(project: Project, view: View, ranAt: Instant): Promise<boolean> {
    return (await this.#connection.run((redis) => redis.get(lastRunKey(project, view)))) === `${ranAt}`;
  }

  async hasRows(project: Project, view: View): Promise<boolean> {
    return (await this.count(project, view)) > 0;
  }

  async count(project: Project, view: View): Promise<number> {
    return Math.max(0, (await this.#connection.run((redis) => redis.hlen(hashName(project, view)))) - 1);
  }

  async merge(workspace: Workspace, view: View, rows: Sql): Promise<void> {
    const hash = await this.#open(workspace, view);
    await hash.mergeGradually(this.#lines(workspace, view, rows));
  }

  async replace(workspace: Workspace, view: View, rows: Sql): Promise<void> {
    const { name, header } = await this.#open(workspace, view);
    const staged = await ViewHash.open(this.#connection, `${name}:staging:${randomUUID()}`, header);
    const keep = (): Promise<number> => this.#connection.run((redis) => redis.expire(staged.name, ABANDONED_SECONDS));
    try {
      await keep();
      await staged.mergeGradually(this.#lines(workspace, view, rows, keep));
      await staged.moveTo(name);
    } catch (error) {
      await this.#connection.run((redis) => redis.unlink(staged.name)).catch(() => {});
      throw error;
    }
  }

  async dropEarlierRuns(project: Project, view: View, run: bigint): Promise<boolean> {
    return (await this.#open(project, view)).drop((version) => isFromEarlierRun(version, run));
  }

  async relation(workspace: Workspace, view: View, keys?: Sql): Promise<Sql> {
    const hash = hashName(workspace, view);
    if (!(await ViewHash.find(this.#connection, hash))) workspace.reporter.warn(absenceWarning(view.name));
    return stageRows(workspace, this.#connection, hash, view, keys);
  }

  async put(project: Project, view: View, rows: readonly VersionedRow[]): Promise<void> {
    // All rows go in one script, so that the write is atomic.
    await (await this.#open(project, view)).merge(rowLines(rows));
  }

  reader(project: Project, reads: readonly Read[]): Reader {
    const readers = reads.map(({ view, features }) => {
      const [hash, decode] = [hashName(project, view), rowDecoder(view, features)];
      return async (redis: Redis, keys: readonly Key[]): Promise<Found> => {
        const stored = await redis.call('HMGET', [hash, ...keys.map(keyText), HEADER_FIELD]);
        const header = Array.isArray(stored) && stored.pop();
        if (!header) return undefined;
        checkHeader(hash, header);
        return stored.map((text) => (text === null ? undefined : decode(text)));
      };
    });
    return (keys) =>
      this.#connection.run((redis) => {
        // Corking sends the commands for all views in one write to the socket.
        redis.stream.cork();
        const found = readers.map((read, index) => read(redis, keys[index] ?? []));
        redis.stream.uncork();
        return Promise.all(found);
      });
  }

  live(project: Project, name: string): LiveSpace {
    return new RedisLiveSpace(this.#connection, livePrefix(project, name));
  }

  async ping(): Promise<void> {
    await this.#connection.run((redis) => redis.ping());
  }

  close(): void {
    this.#connection.close();
  }

  #open(project: Project, view: View): Promise<ViewHash> {
    return ViewHash.open(this.#connection, hashName(project, view));
  }

  /** The rows as `rowLines`, in batches. `beforeEach` runs before each is handed over. */
  async *#lines(
    workspace: Workspace,
    view: View,
    rows: Sql,
    beforeEach?: () => Promise<unknown>,
  ): AsyncIterable<Buffer> {
    for await (const lines of streamLines(workspace, rowLinesSql(view, rows), { max_block_size: rowsAtOnce(view) })) {
      workspace.signal?.throwIfAborted();
      await beforeEach?.();
      yield lines;
    }
  }
}
