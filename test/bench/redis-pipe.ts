import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Redis } from 'ioredis';
import type { Contender } from './contenders.js';

/** One command in the Redis protocol. */
function encode(words: readonly Buffer[]): Buffer {
  const parts = words.flatMap((word) => [Buffer.from(`$${word.length}\r\n`), word, Buffer.from('\r\n')]);
  return Buffer.concat([Buffer.from(`*${words.length}\r\n`), ...parts]);
}

/** One HSET for each field of each hash that Redis holds. */
async function* storedRows(client: Redis): AsyncGenerator<Buffer> {
  for (const key of await client.keysBuffer('*')) {
    if ((await client.type(key)) !== 'hash') continue;
    for await (const found of client.hscanBufferStream(key, { count: 10_000 })) {
      const commands = [];
      for (let at = 0; at < found.length; at += 2)
        commands.push(encode([Buffer.from('HSET'), key, found[at], found[at + 1]]));
      yield Buffer.concat(commands);
    }
  }
}

/** `redis-cli --pipe` of the very rows that Redis holds now, from a file that is already encoded. */
export async function redisPipe(url: string, file: string): Promise<Contender> {
  const client = new Redis(url);
  await pipeline(storedRows(client), createWriteStream(file)).finally(() => client.disconnect());
  return { name: 'redis-cli --pipe', command: ['sh', '-c', 'exec redis-cli -u "$0" --pipe < "$1"', url, file] };
}
