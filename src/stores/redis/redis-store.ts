import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { onlineShape } from '../../compiler/tables/online-table.js';
import type { View } from '../../definitions/model.js';
import type { Project, Workspace } from '../../engine/workspace.js';
import type { Instant } from '../../shared/instant.js';
import type { Sql } from '../../sql/sql.js';
import { absenceWarning, fromColumns, keyText } from '../online-row.js';
import type { Found, Key, OnlineStore, Read, Reader, VersionedRow } from '../online-store.js';
import { Connection } from './connection.js';
import { rowDecoder } from './row-codec.js';
import { rowsAtOnce, stageRows } from './stage-rows.js';
import { checkHeader, HEADER_FIELD, ViewHash } from './view-hash.js';

/** A rebuild that was killed leaves a hash behind, which Redis drops after this long with no write. */
const ABANDONED_SECONDS = 3600;

/** Names hold no colon, so no project's prefix starts another's. */
function prefixOf({ site }: Project): string {
  return `hindcast:${site.project}:`;
}

/** Rows under changed definitions go to another hash, so the old definitions work until an apply is complete. */
function hashOf(project: Project, view: View): string {
  return `${prefixOf(project)}${view.name}:${onlineShape(view)}`;
}

function runOf(project: Project, view: View): string {
  return `${hashOf(project, view)}:run`;
}

/** Online rows in Redis, one hash a view. */
export class RedisStore implements OnlineStore {
  readonly name = 'redis';
  readonly #connection: Connection;

  constructor(url: string) {
    this.#connection = new Connection(url);
  }

  async create(project: Project, view: View): Promise<void> {
    await this.#open(project, view);
  }

  prune(project: Project, keep: readonly View[]): Promise<void> {
    const kept = keep.map((view) => hashOf(project, view));
    return this.#connection.run(async (redis) => {
      for await (const names of redis.scanStream({ match: `${prefixOf(project)}*`, count: 1000 })) {
        const unused = names.filter((name: string) => !kept.some((hash) => name.startsWith(hash)));
        if (unused.length > 0) await redis.unlink(unused);
      }
    });
  }

  async identity(project: Project, view: View): Promise<string> {
    return `redis:${(await ViewHash.find(this.#connection, hashOf(project, view)))?.header ?? randomUUID()}`;
  }

  async noteRun(project: Project, view: View, ranAt: Instant): Promise<void> {
    await this.#connection.run((redis) => redis.set(runOf(project, view), `${ranAt}`));
  }

  async hasRun(project: Project, view: View, ranAt: Instant): Promise<boolean> {
    return (await this.#connection.run((redis) => redis.get(runOf(project, view)))) === `${ranAt}`;
  }

  async count(project: Project, view: View): Promise<number> {
    return Math.max(0, (await this.#connection.run((redis) => redis.hlen(hashOf(project, view)))) - 1);
  }

  async merge(workspace: Workspace, view: View, rows: Sql): Promise<void> {
    const hash = await this.#open(workspace, view);
    await this.#stream(workspace, view, rows, (batch) => hash.merge(batch));
  }

  async replace(workspace: Workspace, view: View, rows: Sql): Promise<void> {
    const { name, header } = await this.#open(workspace, view);
    const staged = await ViewHash.open(this.#connection, `${name}:staging:${randomUUID()}`, header);
    const keep = (): Promise<number> => this.#connection.run((redis) => redis.expire(staged.name, ABANDONED_SECONDS));
    try {
      await keep();
      await this.#stream(workspace, view, rows, (batch) => Promise.all([staged.merge(batch), keep()]));
      await staged.moveTo(name);
    } catch (error) {
      await this.#connection.run((redis) => redis.unlink(staged.name)).catch(() => {});
      throw error;
    }
  }

  async relation(workspace: Workspace, view: View, keys?: Sql): Promise<Sql> {
    const hash = hashOf(workspace, view);
    if (!(await ViewHash.find(this.#connection, hash))) workspace.reporter.warn(absenceWarning(view.name));
    return stageRows(workspace, this.#connection, hash, view, keys);
  }

  async put(project: Project, view: View, rows: readonly VersionedRow[]): Promise<void> {
    // One script, so that the rows land whole or not at all.
    await (await this.#open(project, view)).merge(rows, rows.length);
  }

  reader(project: Project, reads: readonly Read[]): Reader {
    const readers = reads.map(({ view, features }) => {
      const [hash, decode] = [hashOf(project, view), rowDecoder(view, features)];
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
        // One write to the socket for all the views.
        redis.stream.cork();
        const found = readers.map((read, index) => read(redis, keys[index] ?? []));
        redis.stream.uncork();
        return Promise.all(found);
      });
  }

  async ping(): Promise<void> {
    await this.#connection.run((redis) => redis.ping());
  }

  close(): void {
    this.#connection.close();
  }

  #open(project: Project, view: View): Promise<ViewHash> {
    return ViewHash.open(this.#connection, hashOf(project, view));
  }

  async #stream(
    { engine, signal }: Workspace,
    view: View,
    rows: Sql,
    write: (batch: VersionedRow[]) => Promise<unknown>,
  ): Promise<void> {
    const size = rowsAtOnce(view);
    for await (const block of engine.stream(rows, { max_block_size: size })) {
      for (let start = 0; start < block.length; start += size) {
        signal?.throwIfAborted();
        await write(block.slice(start, start + size).map((row) => fromColumns(view, row)));
      }
    }
  }
}
