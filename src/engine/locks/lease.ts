import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { currentUser } from '../../shared/author.js';
import { HindcastError } from '../../shared/errors.js';
import { livenessOf, OWN_MARK } from '../process-mark.js';
import type { Project } from '../workspace.js';
import { type Claim, type ClaimBoard, claimBoardOf, LAPSE_SECONDS } from './claims.js';
import type { HeldLock, LockName } from './lock-types.js';

// Each contender first posts a claim and then reads the claims of others, so of two that overlap at least one sees
// the other. It holds the lock when it sees no rival.

const RENEW_MS = 5_000;
/** Longer than a claim takes to lapse, so that a waiter outlasts a dead holder on another machine. */
const WAIT_MS = 120_000;
const NOTICE_MS = 1_000;
const MAX_PAUSE_MS = 500;

/** A claim that is renewed in the background until it is released. */
export class Lease implements HeldLock {
  readonly #board: ClaimBoard;
  readonly #claim: Claim;
  readonly #renewer = setInterval(() => void this.renew().catch(() => {}), RENEW_MS).unref();
  #renewedAt: number | undefined;
  #lapsed = false;

  constructor(board: ClaimBoard, claim: Claim) {
    this.#board = board;
    this.#claim = claim;
  }

  async renew(): Promise<void> {
    const sent = Date.now();
    await this.#board.post(this.#claim);
    if (Date.now() - (this.#renewedAt ?? sent) >= LAPSE_SECONDS * 1000) this.#lapsed = true;
    this.#renewedAt = sent;
  }

  /** The oldest conflicting claim of a live process, if there is one. */
  async rival(): Promise<Claim | undefined> {
    const { id, lock, shared } = this.#claim;
    return (await this.#board.list())
      .filter((other) => other.lock === lock && other.id !== id && !(other.shared && shared))
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .find(({ mark }) => livenessOf(mark) !== 'dead');
  }

  async confirm(): Promise<void> {
    if (Date.now() - (this.#renewedAt ?? 0) > 2 * RENEW_MS) await this.renew();
    if (!this.#lapsed) return;
    throw new HindcastError(
      `the lock on ${this.#claim.lock} lapsed while this process was paused or cut off. Run the command again.`,
      'unavailable',
    );
  }

  release(): Promise<void> {
    clearInterval(this.#renewer);
    return this.#board.withdraw(this.#claim);
  }
}

/** Waits until no other process holds a lock. */
export async function takeLease(project: Project, { name, shared = false }: LockName, purpose: string): Promise<Lease> {
  const began = Date.now();
  const since = `${new Date(began).toISOString().slice(0, 19)}Z`;
  const holder = `"${purpose}" (${currentUser()}, pid ${process.pid} on ${hostname()}, since ${since})`;
  const seniority = `${began}_${randomBytes(6).toString('hex')}`;
  let lease: Lease | undefined;
  let noticed = false;
  try {
    for (let round = 0; ; round++) {
      if (!lease) {
        const claim = { id: `${seniority}_${round}`, lock: name, shared, mark: OWN_MARK, holder };
        lease = new Lease(claimBoardOf(project), claim);
        await lease.renew();
      }
      const rival = await lease.rival();
      if (!rival) return lease;
      // Of two conflicting claims the newer one is withdrawn, so that they cannot block each other forever.
      if (rival.id < seniority) {
        await lease.release();
        lease = undefined;
      }
      const waited = Date.now() - began;
      const held = `the lock on ${name} is held by ${rival.holder}`;
      if (waited >= WAIT_MS)
        throw new HindcastError(`${held}. Run the command again when it has ended.`, 'unavailable');
      if (!noticed && waited >= NOTICE_MS) {
        project.reporter.info(`waiting: ${held}`);
        noticed = true;
      }
      const pause = Math.min(10 * 2 ** round, MAX_PAUSE_MS) * (0.5 + Math.random());
      await setTimeout(pause, undefined, { signal: project.signal });
    }
  } catch (error) {
    await lease?.release();
    throw error;
  }
}
