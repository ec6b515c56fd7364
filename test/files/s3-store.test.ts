import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import type { ConnectionSettings } from '../../src/definitions/connection-kinds.js';
import { S3Store } from '../../src/files/s3/s3-store.js';
import { put, tempDir } from '../support/repo.js';
import { isolateAws, KEYS } from '../support/s3.js';

// These stand-ins only misbehave, or record what they are asked. test/peers/lake has the tests against an S3 server.

beforeEach(isolateAws);

const EMPTY_LISTING = '<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>';
const WITH_KEYS = { access_key_id: KEYS.accessKeyId, secret_access_key: KEYS.secretAccessKey };

async function listen(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const address = server.address();
  return `http://127.0.0.1:${typeof address === 'object' && address?.port}`;
}

function open(settings: ConnectionSettings['s3']) {
  const store = new S3Store('the connection "lake"', settings);
  onTestFinished(() => store.close());
  return store;
}

test('a closed port, a web page and a reply that is cut short are errors that name the connection', async () => {
  const list = (endpoint: string) => open({ endpoint, ...WITH_KEYS }).list('s3://bucket/a');
  await expect(list('http://127.0.0.1:1')).rejects.toThrow(/connection "lake": connect ECONNREFUSED/);
  await expect(list('localhost:1')).rejects.toThrow(/connection "lake": its endpoint must be a URL/);
  await expect(list(await listen((_, reply) => reply.end('<html><p>Hello</p></html>')))).rejects.toThrow(
    /not a whole S3 listing/,
  );
  const endpoint = await listen((_, reply) =>
    reply.writeHead(200, { 'content-length': 9 }).write('id', () => reply.destroy()),
  );
  const download = open({ endpoint, ...WITH_KEYS }).download('s3://bucket/a', join(tempDir(), 'a'));
  await expect(download).rejects.toThrow(/cannot read s3:\/\/bucket\/a with the connection "lake"/);
});

test("a container's metadata address is asked only by a connection that says so", async () => {
  const [asked, signatures]: (string | undefined)[][] = [[], []];
  const metadata = await listen((request, reply) => {
    asked?.push(request.url);
    reply.end(
      JSON.stringify({
        AccessKeyId: 'ROLEKEY',
        SecretAccessKey: 'Role-Secret',
        Token: 'Role-Token',
        Expiration: '2200-01-01T00:00:00Z',
      }),
    );
  });
  const endpoint = await listen((request, reply) => {
    signatures?.push(request.headers.authorization);
    reply.end(EMPTY_LISTING);
  });
  Object.assign(process.env, {
    AWS_CONTAINER_CREDENTIALS_FULL_URI: metadata,
    AWS_EC2_METADATA_SERVICE_ENDPOINT: metadata,
    AWS_DEFAULTS_MODE: 'auto',
  });
  const list = (settings = {}) => open({ endpoint, ...settings }).list('s3://bucket/a');
  await expect(list()).rejects.toThrow(/no keys were found/);
  await list(WITH_KEYS);
  await list({ credentials: 'anonymous' });
  const folder = tempDir();
  put(folder, { config: '[profile a]\nrole_arn = arn:aws:iam::1:role/a\ncredential_source = EcsContainer\n' });
  Object.assign(process.env, { AWS_CONFIG_FILE: join(folder, 'config'), AWS_PROFILE: 'a' });
  await expect(list()).rejects.toThrow(/profile "a" asks the metadata address/);
  expect(asked).toEqual([]);
  delete process.env.AWS_PROFILE;
  await list({ credentials: 'instance' });
  expect(asked).toEqual(['/']);
  expect(signatures).toEqual([
    expect.stringContaining(KEYS.accessKeyId),
    undefined,
    expect.stringContaining('ROLEKEY'),
  ]);
});
