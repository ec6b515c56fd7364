import { randomBytes } from 'node:crypto';
import { stringify } from 'yaml';
import { CLICKHOUSE_IMAGE, CONTAINER_LOGIN, clickhouseContainer, dockerAnswers } from './docker.js';
import { documentedGrants, startFront } from './front.js';
import type { ServerStore } from './test-store.js';

async function choose(): Promise<{ name: string; store: ServerStore; stop(): Promise<unknown> }> {
  const url = process.env.CLICKHOUSE_URL;
  if (url) return { name: `CLICKHOUSE_URL (${new URL(url).origin})`, store: { url }, stop: async () => {} };
  if (!dockerAnswers())
    return { name: 'the HTTP front over chdb', ...(await startFront({ grants: documentedGrants('server') })) };
  const container = await (await clickhouseContainer()).start();
  return {
    name: `testcontainers (${CLICKHOUSE_IMAGE})`,
    store: { url: `http://${container.getHost()}:${container.getMappedPort(8123)}`, ...CONTAINER_LOGIN },
    stop: () => container.stop(),
  };
}

/** Starts the best server available: CLICKHOUSE_URL, else a container, else the HTTP front. It prints which. */
export async function startServer() {
  const server = await choose();
  // Not through the console, which Vitest may hide for tests that pass.
  process.stdout.write(`ClickHouse server under test: ${server.name}\n`);
  return server;
}

/**
 * A `feature_store.yaml` with a unique project name, since a real server may hold other projects. The store is embedded
 * unless `store` is given.
 */
export function freshProject(store?: ServerStore) {
  const project = `test_${randomBytes(6).toString('hex')}`;
  return { project, config: stringify({ project, store: store ?? { path: '.hindcast' } }) };
}
