import type { Session } from 'chdb';
import { identifier, list, literal, sql } from '../../sql/sql.js';
import type { Settings } from '../engine.js';

/** A connection to embedded ClickHouse, and the settings now in force on it. */
export interface Pooled {
  readonly session: Session;
  settings: Settings;
}

const MAX_IDLE = 8;

function changedNames(from: Settings, to: Settings): string[] {
  return Object.keys({ ...from, ...to }).filter((name) => from[name] !== to[name]);
}

/** A connection keeps a failed statement listed as running, with all that it holds, until it runs another. */
function reset(session: Session): boolean {
  try {
    session.query('SELECT 1', 'Null');
    return true;
  } catch {
    return false;
  }
}

/**
 * Connections, each of which runs one statement at a time. A connection keeps the settings of its last statement, so
 * a run of like statements, such as point reads, sends no `SET`.
 */
export class SessionPool {
  readonly #connect: () => Session;
  readonly #all = new Set<Pooled>();
  readonly #idle: Pooled[] = [];

  constructor(connect: () => Session) {
    this.#connect = connect;
  }

  get busy(): boolean {
    return this.#idle.length < this.#all.size;
  }

  /** A connection on which exactly these settings differ from ClickHouse's defaults. */
  take(settings: Settings): Pooled {
    const match = this.#idle.findIndex((idle) => changedNames(idle.settings, settings).length === 0);
    const pooled = this.#idle.splice(match, 1)[0] ?? { session: this.#connect(), settings: {} };
    this.#all.add(pooled);
    if (match >= 0) return pooled;
    const changes = changedNames(pooled.settings, settings).map((name) => {
      const value = settings[name];
      return sql`${identifier(name)} = ${value === undefined ? sql`DEFAULT` : literal(String(value))}`;
    });
    try {
      if (changes.length > 0) pooled.session.query(sql`SET ${list(changes)}`.text);
    } catch (error) {
      this.#discard(pooled);
      throw error;
    }
    pooled.settings = settings;
    return pooled;
  }

  release(pooled: Pooled, finished = true): void {
    const usable = pooled.session.open && (finished || reset(pooled.session));
    if (usable && this.#idle.length < MAX_IDLE) this.#idle.push(pooled);
    else this.#discard(pooled);
  }

  close(): void {
    this.#idle.length = 0;
    for (const pooled of this.#all) this.#discard(pooled);
  }

  #discard(pooled: Pooled): void {
    this.#all.delete(pooled);
    pooled.session.close();
  }
}
