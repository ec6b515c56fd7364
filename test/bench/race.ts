import { type Bench, log, type Result } from './case.js';
import type { Contender } from './contenders.js';
import { runProcess, type Usage } from './run-process.js';

export interface Timing extends Usage {
  readonly contender: Contender;
  /** The time of each run. */
  readonly rounds: readonly number[];
  /** The same without start-up, for a contender that reports it. */
  readonly workRounds: readonly number[];
}

export interface Target {
  /** The least that the faster peer's time over Hindcast's may be. "Within 1.5 times" is 1 / 1.5. */
  readonly speedup?: number;
  readonly gigabytes?: number;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export function describeUsage({ seconds, bytes, stopped }: Usage): string {
  if (stopped) return `stopped after ${seconds.toFixed(0)} s`;
  return `${seconds.toFixed(2)} s, ${(bytes / 1e9).toFixed(2)} GB`;
}

async function runAndLog(contender: Contender, round: string): Promise<Usage> {
  const usage = await runProcess(contender);
  const cpu = usage.cpuSeconds === undefined ? '' : `, ${usage.cpuSeconds.toFixed(2)} s of CPU`;
  log(
    `  ${round} ${contender.name}${contender.variant ? ` (${contender.variant})` : ''}: ${describeUsage(usage)}${cpu}`,
  );
  return usage;
}

/**
 * Runs each contender once to warm the caches, has `check` compare what they wrote, then times them in turn. Of a
 * tool's variants, those within a quarter of its fastest are timed, and the best is returned. One that was stopped
 * at its time limit is not run again, and `check` is told.
 */
export async function race(
  { runs }: Pick<Bench, 'runs'>,
  contenders: readonly Contender[],
  check: (stopped: readonly Contender[]) => Promise<void>,
): Promise<Timing[]> {
  const trials = [];
  for (const contender of contenders) trials.push({ contender, ...(await runAndLog(contender, 'warm-up')) });
  await check(trials.filter(({ stopped }) => stopped).map(({ contender }) => contender));
  const entrants = trials
    .filter((one) => trials.every((it) => it.contender.name !== one.contender.name || one.seconds < it.seconds * 1.25))
    .map((trial) => ({ contender: trial.contender, trial, usages: runs === 0 ? [trial as Usage] : [] }));
  for (let round = 1; round <= runs; round++) {
    for (const { contender, trial, usages } of entrants)
      usages.push(trial.stopped ? trial : await runAndLog(contender, `run ${round}`));
  }
  const timings = entrants.map(({ contender, usages }) => {
    const rounds = usages.map(({ seconds }) => seconds);
    const stopped = usages.some((usage) => usage.stopped);
    return {
      contender,
      rounds,
      workRounds: usages.map(({ seconds, workSeconds }) => workSeconds ?? seconds),
      stopped,
      seconds: median(rounds),
      bytes: Math.max(...usages.map(({ bytes }) => bytes)),
    };
  });
  return timings.filter((one) =>
    timings.every((it) => it.contender.name !== one.contender.name || one.seconds <= it.seconds),
  );
}

export function withoutStartUp(timing: Timing): Timing {
  return { ...timing, rounds: timing.workRounds, seconds: median(timing.workRounds) };
}

function describeSpeedup(speedup: number): string {
  return `at least ${Number(speedup.toFixed(2))}x`;
}

/** Sets one of Hindcast's timings against a `base` that it may take at most `most` times as long as. */
export function timesAsLong(title: string, own: Usage, baseName: string, base: Usage, most?: number): Result {
  const ratio = own.seconds / base.seconds;
  return {
    title,
    hindcast: describeUsage(own),
    peers: `${baseName} ${describeUsage(base)}`,
    ratio: `${ratio.toFixed(2)}x the time`,
    target: most === undefined ? '' : `at most ${most}x the time`,
    met: most === undefined ? undefined : ratio <= most,
  };
}

/** Sets the first timing, Hindcast's, against the fastest of the rest. The ratio is the median of the rounds' ratios. */
export function versus(title: string, [own, ...peers]: readonly Timing[], target: Target = {}): Result {
  const { speedup, gigabytes } = target;
  const [best] = peers.toSorted((a, b) => a.seconds - b.seconds);
  const ratio = best && median(best.rounds.map((seconds, round) => seconds / own!.rounds[round]!));
  const goals = [
    ...(speedup ? [{ text: describeSpeedup(speedup), met: ratio !== undefined && ratio >= speedup }] : []),
    ...(gigabytes ? [{ text: `under ${gigabytes} GB`, met: own!.bytes < gigabytes * 1e9 }] : []),
  ];
  return {
    title,
    hindcast: describeUsage(own!),
    peers: peers.map((peer) => `${peer.contender.name} ${describeUsage(peer)}`).join('; '),
    ratio: ratio === undefined ? '' : `${best?.stopped ? 'over ' : ''}${ratio.toFixed(2)}x`,
    target: goals.map(({ text }) => text).join(', '),
    met: goals.length === 0 ? undefined : goals.every(({ met }) => met),
  };
}
