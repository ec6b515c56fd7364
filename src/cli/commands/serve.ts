import { once } from 'node:events';
import type { Command } from 'commander';
import { DEFAULTS } from '../../server/defaults.js';
import type { ServeOptions } from '../../server/serve.js';
import { addExamples, parseByteSize, SET_ASIDE_HELP, wholeNumber } from '../options.js';
import { withStore } from '../with-store.js';

const TOKENS = `
Environment:
  HINDCAST_TOKEN       a bearer token, which every route but /health then needs
  HINDCAST_READ_TOKEN  a second one, which cannot write`;

export function serveCommand(program: Command): void {
  const command = program
    .command('serve')
    .description("Serve online features over HTTP, on Feast's routes")
    .option('--host <address>', 'the address to listen on', DEFAULTS.host)
    .option('--port <number>', 'the port; 0 picks a free one', wholeNumber(0, 65_535), DEFAULTS.port)
    .option('--allow-unauthenticated', 'listen beyond loopback even with no token')
    .option('--max-keys <number>', 'the most keys in one request', wholeNumber(1, 1_000_000), DEFAULTS.maxKeys)
    .option('--max-body-size <size>', `the largest request (default: ${DEFAULTS.maxBodySize >> 20}MiB)`, parseByteSize)
    .option(
      '--max-response-size <size>',
      `the largest answer (default: ${DEFAULTS.maxResponseSize >> 20}MiB)`,
      parseByteSize,
    )
    .option('--consume', 'read the streams too')
    .option('--set-aside', `with --consume, ${SET_ASIDE_HELP}`)
    .addHelpText('after', TOKENS);
  addExamples(command, 'serve --port 6566').action((flags: ServeOptions) =>
    withStore(
      command,
      async (store, { reporter, stop }) => {
        const server = await store.serve(flags);
        process.stdout.write(`${server.url}\n`);
        if (!stop.aborted) await once(stop, 'abort');
        reporter.info('finishing the requests under way');
        await server.close();
      },
      { drains: true },
    ),
  );
}
