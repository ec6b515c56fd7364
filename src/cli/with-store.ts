import { constants } from 'node:os';
import type { Command } from 'commander';
import { isEngineError } from '../engine/engine.js';
import { shareStore } from '../engine/sharing/sharers.js';
import { FeatureStore } from '../feature-store.js';
import type { Reporter } from '../shared/reporter.js';
import { tuneAllocator } from './allocator.js';
import { terminalReporter } from './terminal-reporter.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** `npx` and `npm run` pass on the Ctrl-C that the terminal has already sent, so one press can arrive twice. */
const ECHO_MS = 500;
/** A command that runs for longer than this lets notebooks and servers work through it. They wait for a shorter one. */
const SHARE_AFTER_MS = 2000;

interface GlobalFlags {
  readonly repo?: string;
  readonly quiet?: boolean;
  readonly memoryLimit?: number;
}

export interface CommandContext {
  readonly reporter: Reporter;
  /** Aborts at the first Ctrl-C or SIGTERM. */
  readonly stop: AbortSignal;
}

export function reporterOf(command: Command): Reporter {
  return terminalReporter(command.optsWithGlobals<GlobalFlags>().quiet ?? false);
}

/** ClickHouse's message cannot say what Hindcast was doing. */
function namingCommand(command: Command, error: unknown): unknown {
  if (isEngineError(error)) error.message = `${command.name()} failed: ${error.message}`;
  return error;
}

/**
 * Runs a command on the repo's store. The first Ctrl-C cancels the work and lets it clean up; a second ends the
 * process at once. A command that `drains` is not cancelled: it watches `stop`, and finishes by itself.
 */
export async function withStore(
  command: Command,
  work: (store: FeatureStore, context: CommandContext) => Promise<void>,
  { drains = false }: { readonly drains?: boolean } = {},
): Promise<void> {
  const { repo, memoryLimit } = command.optsWithGlobals<GlobalFlags>();
  const reporter = reporterOf(command);
  if (!drains) tuneAllocator(memoryLimit);
  const stopper = new AbortController();
  const store = await FeatureStore.open(repo, { reporter, memoryLimit, signal: drains ? undefined : stopper.signal });
  let stoppedBy: NodeJS.Signals | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (stoppedBy !== undefined) return;
    setTimeout(() => {
      for (const other of STOP_SIGNALS) process.off(other, onSignal);
    }, ECHO_MS).unref();
    stoppedBy = signal;
    stopper.abort();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, onSignal);
  let sharing: ReturnType<typeof shareStore> | undefined;
  const share = (): void => {
    // Sharing is a courtesy, and a failure of it must not fail the command.
    sharing ??= shareStore({ resident: drains }).catch(() => async () => {});
  };
  if (drains) share();
  const shareTimer = setTimeout(share, SHARE_AFTER_MS).unref();
  try {
    await work(store, { reporter, stop: stopper.signal });
  } catch (error) {
    if (stoppedBy === undefined || drains) throw namingCommand(command, error);
    reporter.info('stopped');
    process.exitCode = 128 + constants.signals[stoppedBy];
  } finally {
    reporter.progress();
    clearTimeout(shareTimer);
    await store.close();
    await (await sharing)?.();
  }
}
