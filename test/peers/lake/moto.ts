import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { globSync } from 'tinyglobby';
import { inParallel } from '../../../src/shared/in-parallel.js';
import type { Files } from '../../support/repo.js';
import { isolateAws, KEYS, s3Config } from '../../support/s3.js';
import { lakePython, script } from './writers.js';

/** Starts moto on a loopback port, with one bucket named `bucket`. */
export async function startMoto() {
  isolateAws();
  const child = spawn(await lakePython(), [script('moto_server.py')], { stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  const [port] = await Promise.race([once(createInterface(child.stdout), 'line'), ended]);
  if (typeof port !== 'string') throw new Error('moto did not start');
  const endpoint = `http://127.0.0.1:${port}`;
  const client = new S3Client({ endpoint, region: 'us-east-1', forcePathStyle: true, credentials: KEYS });
  const Bucket = 'bucket';
  await client.send(new CreateBucketCommand({ Bucket }));
  const put = (files: Files) =>
    inParallel(Object.entries(files), 4, ([Key, Body]) =>
      client.send(new PutObjectCommand({ Bucket, Key, Body: Buffer.from(Body) })),
    );
  return {
    endpoint,
    config: s3Config(endpoint),
    put,
    putFolder: (folder: string, prefix: string) =>
      put(
        Object.fromEntries(
          globSync('**', { cwd: folder }).map((name) => [`${prefix}/${name}`, readFileSync(join(folder, name))]),
        ),
      ),
    text: async (Key: string) => (await client.send(new GetObjectCommand({ Bucket, Key }))).Body?.transformToString(),
    remove: (Key: string) => client.send(new DeleteObjectCommand({ Bucket, Key })),
    /** Such as `LIST /bucket/` and `GET /bucket/key`, since the last call. */
    requests: async (): Promise<string[]> => (await fetch(`${endpoint}/_requests`)).json(),
    /** While it checks keys, moto refuses the dummy ones, since it has issued none. */
    checkKeys: (on: boolean) =>
      fetch(`${endpoint}/moto-api/reset-auth`, {
        method: 'POST',
        body: on ? '0' : 'inf',
        headers: { 'content-type': 'text/plain' },
      }),
    async stop() {
      client.destroy();
      child.stdin.end();
      await ended;
    },
  };
}
