import type { Reporter } from '../shared/reporter.js';

const TICK_MS = 250;
const CLEAR_LINE = '\r\x1b[2K';

/** Writes to stderr. On a terminal, a long task shows one progress line with the elapsed time. */
export function terminalReporter(quiet: boolean): Reporter {
  const { stderr } = process;
  let timer: NodeJS.Timeout | undefined;
  let shown = false;

  function clear(): void {
    if (shown) stderr.write(CLEAR_LINE);
    shown = false;
  }

  function say(line: string): void {
    clear();
    stderr.write(`${line}\n`);
  }

  return {
    info: (message) => (quiet ? undefined : say(message)),
    warn: (message) => say(`warning: ${message}`),
    progress(activity) {
      clearInterval(timer);
      const draw = (seconds: number): void => {
        stderr.write(`${CLEAR_LINE}${`${activity} ... ${seconds}s`.slice(0, (stderr.columns || 80) - 1)}`);
        shown = true;
      };
      if (activity === undefined || quiet || !stderr.isTTY) return clear();
      const start = Date.now();
      if (shown) draw(0);
      timer = setInterval(() => draw(Math.floor((Date.now() - start) / 1000)), TICK_MS).unref();
    },
  };
}
