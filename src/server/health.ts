import { setTimeout } from 'node:timers/promises';
import { FRESH_MS, type LiveDefinitions } from '../serving/live-definitions.js';
import { HindcastError, messageOf } from '../shared/errors.js';
import { clickHouseStore } from '../stores/clickhouse/clickhouse-store.js';
import { onlineStoreOf } from '../stores/open-online-store.js';

/** A store that takes longer than this to answer counts as down. */
const PATIENCE_MS = 3000;

/** Says only which store is down, since `/health` needs no token. The log has the reason. */
export interface HealthReport {
  readonly status: 'ok' | 'unavailable';
  readonly stores: Readonly<Record<string, 'up' | 'down'>>;
}

function orLate<T>(attempt: Promise<T>, late: T): Promise<T> {
  return Promise.race([attempt, setTimeout(PATIENCE_MS, late, { ref: false })]);
}

/** Checks the stores, and with that keeps the definitions fresh, so that no request has to wait for them. */
export class Health {
  readonly #live: LiveDefinitions;
  readonly #timer = setInterval(() => void this.check(), FRESH_MS / 2).unref();
  readonly #down = new Set<string>();
  #silent = false;
  #checking: Promise<HealthReport> | undefined;

  constructor(live: LiveDefinitions) {
    this.#live = live;
  }

  /** Calls that overlap share one check. */
  check(): Promise<HealthReport> {
    this.#checking ??= this.#checkAll().finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  /** A ClickHouse server that hangs or is cut off sends no error, so each request to it would wait half a minute. */
  refuseIfSilent(): void {
    if (this.#silent) throw new HindcastError('ClickHouse does not answer. Try again shortly.', 'unavailable');
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#checking;
  }

  async #checkAll(): Promise<HealthReport> {
    const { project } = this.#live;
    const online = await onlineStoreOf(project);
    const probes = [this.#probe('clickhouse', this.#live.check())];
    if (online.name !== 'clickhouse') probes.push(this.#probe(online.name, online.ping(project)));
    // The definitions may only be waiting for an apply, so silence is told by a statement of its own.
    if (project.engine.kind === 'server') {
      this.#silent = await orLate(
        clickHouseStore.ping(project).then(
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
    const { reporter } = this.#live.project;
    const problem = await orLate(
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
