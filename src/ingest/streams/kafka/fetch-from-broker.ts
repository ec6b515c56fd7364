import type { Broker } from 'kafkajs';
import fetchRequest from 'kafkajs/src/protocol/requests/fetch/v10/request.js';
import fetchResponse from 'kafkajs/src/protocol/requests/fetch/v10/response.js';
import { present } from '../../../shared/errors.js';
import type { Fetched } from '../topic-reader.js';
import { committedMessages, type RawPartition } from './committed-messages.js';

/** With several brokers, a message also waits this long for the idle ones to answer. */
export const FETCH_WAIT_MS = 50;
const READ_COMMITTED = 1;

/** In a reply for one partition, the bytes before its batches, apart from the topic's name and the aborted transactions. */
const REPLY_HEADER_BYTES = 58;
const ABORTED_TRANSACTION_BYTES = 16;
/** Where the fields of a record batch start. Its `length` counts the bytes from `body` on. */
const BATCH = { length: 8, body: 12, format: 16, lastOffsetDelta: 23 };

interface Reply {
  readonly responses: readonly { readonly partitions: readonly RawPartition[] }[];
}

/** The part of the library's broker that its types leave out. */
interface Pooled {
  readonly connectionPool: { send(protocol: object): Promise<Reply & { readonly bytes: Buffer }> };
}

const isPooled = (broker: Broker): broker is Broker & Pooled => 'connectionPool' in broker;

function requestFor(topic: string, offsets: ReadonlyMap<number, bigint>): Parameters<Broker['fetch']>[0] {
  const partitions = [...offsets].map(([partition, at]) => ({ partition, fetchOffset: `${at}`, maxBytes: 1 << 20 }));
  const limits = { maxWaitTime: FETCH_WAIT_MS, minBytes: 1, maxBytes: 4 << 20 };
  return { replicaId: -1, isolationLevel: READ_COMMITTED, ...limits, topics: [{ topic, partitions }] };
}

/** The offset that follows the last whole batch, or 0 if there is none. A reply may end in the middle of a batch. */
function endOfBatches(batches: Buffer): bigint {
  let end = 0n;
  for (let rest = batches; rest.length >= BATCH.body; ) {
    const size = BATCH.body + rest.readInt32BE(BATCH.length);
    if (size > rest.length || rest[BATCH.format] !== 2) break;
    end = rest.readBigInt64BE(0) + BigInt(rest.readInt32BE(BATCH.lastOffsetDelta) + 1);
    rest = rest.subarray(size);
  }
  return end;
}

/**
 * Fetches one partition, and moves past the offsets that compaction has emptied. The broker answers a fetch at such an
 * offset with the same batch for ever. Only that batch's header says where it ends, and the library drops the header.
 */
async function fetchAlone(broker: Broker, topic: string, { partition, next }: Fetched): Promise<Fetched | undefined> {
  const { connectionPool } = present(isPooled(broker) ? broker : undefined, 'connection pool');
  const { responses, bytes } = await connectionPool.send({
    request: fetchRequest(requestFor(topic, new Map([[partition, next]]))),
    response: {
      ...fetchResponse,
      decode: async (bytes: Buffer) => ({ ...(await fetchResponse.decode(bytes)), bytes }),
    },
  });
  const raw = responses[0]?.partitions[0];
  if (!raw) return undefined;
  const fetched = committedMessages(raw, next);
  const skipped = REPLY_HEADER_BYTES + topic.length + ABORTED_TRANSACTION_BYTES * raw.abortedTransactions.length;
  const end = endOfBatches(bytes.subarray(skipped));
  return end > fetched.next ? { ...fetched, next: end } : fetched;
}

/** Reads partitions that this broker leads, each from its offset. */
export async function fetchFromBroker(
  broker: Broker,
  topic: string,
  offsets: ReadonlyMap<number, bigint>,
): Promise<Fetched[]> {
  const { responses }: Reply = await broker.fetch(requestFor(topic, offsets));
  const fetched = responses.flatMap(({ partitions }) =>
    partitions.map((raw) => committedMessages(raw, present(offsets.get(raw.partition), 'offset'))),
  );
  // The library shuffles the partitions, so each one that stalls gets its turn.
  const stalled = fetched.find(({ first, next, end }) => first === undefined && next < end);
  const again = stalled && (await fetchAlone(broker, topic, stalled));
  return fetched.map((one) => (again && one === stalled ? again : one));
}
