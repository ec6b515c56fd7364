import { setTimeout } from 'node:timers/promises';
import { type DefinitionsCache, FRESH_MS } from '../serving/definitions-cache.js';
import { HindcastError, messageOf } from '../shared/errors.js';
import { sql } from '../sql/sql.js';
import { onlineStoreKindOf } from '../stores/online-store-kinds.js';
import { onlineStoreOf } from '../stores/open-online-store.js';

/** A store that takes longer than this to answer counts as down. */
const CHECK_TIMEOUT_MS = 3000;

/** Says only which store is down, since `/health` needs no token. The log has the reason. */
export interface HealthReport {
  readonly status: 'ok' | 'unavailable';
  readonly stores: Readonly<Record<string, 'up' | 'down'>>;
}

function withTimeout<T>(attempt: Promise<T>, late: T): Promise<T> {
  return Promise.race([attempt, setTimeout(CHECK_TIMEOUT_MS, late, { ref: false })]);
}

/** Polls the stores in the background. Each poll also refreshes the cached definitions, so requests need not. */
export class Health {
  readonly #cache: DefinitionsCache;
  readonly #timer = setInterval(() => void this.check(), FRESH_MS / 2).unref();
  readonly #down = new Set<string>();
  #unresponsive = false;
  #checking: Promise<HealthReport> | undefined;

  constructor(cache: DefinitionsCache) {
    this.#cache = cache;
  }

  /** Calls that overlap share one check. */
  check(): Promise<HealthReport> {
    this.#checking ??= this.#checkAll().finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  /**
   * Fails fast while ClickHouse is unresponsive. A server that hangs or is unreachable sends no error, so each request
   * would otherwise wait half a minute for its timeout.
   */
  refuseIfUnresponsive(): void {
    if (this.#unresponsive) throw new HindcastError('ClickHouse does not answer. Try again shortly.', 'unavailable');
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#checking;
  }

  async #checkAll(): Promise<HealthReport> {
    const { project } = this.#cache;
    const online = await onlineStoreOf(project);
    const probes = [this.#probe('clickhouse', this.#cache.check())];
    const kind = onlineStoreKindOf(project);
    if (!kind.inDatabase) probes.push(this.#probe(kind.name, online.ping(project)));
    // Reading the definitions can be slow just because an apply is running, so a separate ping decides whether
    // ClickHouse is unresponsive.
    if (project.engine.kind === 'server') {
      this.#unresponsive = await withTimeout(
        project.engine.execute(sql`SELECT 1`).then(
          () => false,
          () => false,
        ),
        true,
      );
    }
    const stores = Object.fromEntries(await Promise.all(probes));
    return { status: Object.values(stores).includes('down') ? 'unavailable' : 'ok', stores };
  }

  async #probe(name: string, attempt: Promise<unknown>): Promise<[string, 'up' | 'down']> {
    const { reporter } = this.#cache.project;
    const problem = await withTimeout(
      attempt.then(() => undefined, messageOf),
      `${name} does not answer.`,
    );
    if (problem === undefined) {
      if (this.#down.delete(name)) reporter.info(`${name} is back`);
      return [name, 'up'];
    }
    if (!this.#down.has(name)) reporter.warn(problem);
    this.#down.add(name);
    return [name, 'down'];
  }
}
