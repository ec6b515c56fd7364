import type { Reporter } from '../shared/reporter.js';
import { SimilarMessages } from '../shared/similar-messages.js';
import { plural } from '../shared/wording.js';

/** Similar warnings are counted afresh after this long, so that a server that runs for days does not fall silent. */
const FLOOD_MS = 60_000;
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

  let warnings: SimilarMessages | undefined;

  function countHidden(): void {
    process.off('exit', countHidden);
    if (warnings?.hidden) say(`warning: not shown: ${plural(warnings.hidden, 'more warning')} like those above.`);
    warnings = undefined;
  }

  function warn(message: string): void {
    if (!warnings) {
      warnings = new SimilarMessages();
      process.on('exit', countHidden);
      setTimeout(countHidden, FLOOD_MS).unref();
    }
    if (warnings.admit(message)) say(`warning: ${message}`);
  }

  return {
    info: (message) => (quiet ? undefined : say(message)),
    warn,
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
