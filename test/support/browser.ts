import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
  (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
);

/** The browser named by `CHROMIUM`, else one on the `PATH`. In CI a missing one fails the tests that need it. */
export const BROWSER =
  process.env.CHROMIUM ??
  onPath.find((path) => existsSync(path)) ??
  (process.env.CI === 'true' ? 'chromium' : undefined);

export function launchBrowser() {
  return chromium.launch({
    executablePath: BROWSER,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
}
