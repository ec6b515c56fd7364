import type { Fetched, Message } from '../topic-reader.js';

interface RawRecord {
  readonly offset: string;
  readonly timestamp: string;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly isControlRecord?: boolean;
  readonly batchContext?: { readonly producerId: string; readonly inTransaction: boolean };
}

/** One partition of a fetch response, as the library decodes it. */
export interface RawPartition {
  readonly partition: number;
  readonly lastStableOffset: string;
  readonly abortedTransactions: readonly { readonly producerId: string; readonly firstOffset: string }[];
  readonly messages: readonly RawRecord[];
}

/** A marker's key is a version and then its type, in two bytes each. */
const isAbortMarker = ({ key }: RawRecord): boolean => key?.readInt16BE(2) === 0;

/**
 * The committed messages from the offset `from` on. The library's own filter is not used, since it lets aborted
 * messages through when transactions overlap, or when a message's key is four zero bytes.
 */
export function committedMessages(raw: RawPartition, from: bigint): Fetched {
  const { partition } = raw;
  // The broker lists transactions in the order in which they ended. Here the next one to begin comes last.
  const ahead = raw.abortedTransactions
    .map(({ producerId, firstOffset }) => ({ producerId, begins: BigInt(firstOffset) }))
    .sort((a, b) => Number(b.begins - a.begins));
  const aborting = new Set<string | undefined>();
  const messages: Message[] = [];
  let first: bigint | undefined;
  let last = from - 1n;
  for (const record of raw.messages) {
    const offset = BigInt(record.offset);
    for (let next = ahead.at(-1); next && next.begins <= offset; next = ahead.at(-1)) {
      aborting.add(next.producerId);
      ahead.pop();
    }
    const { producerId, inTransaction } = record.batchContext ?? {};
    if (record.isControlRecord && isAbortMarker(record)) aborting.delete(producerId);
    // A fetch returns whole record batches, so it may start before the offset that was asked for.
    if (offset < from) continue;
    first ??= offset;
    last = offset;
    if (record.isControlRecord || (inTransaction && aborting.has(producerId))) continue;
    messages.push({ partition, offset, timestamp: Number(record.timestamp), value: record.value });
  }
  return { partition, messages, first, next: last + 1n, end: BigInt(raw.lastStableOffset) };
}
