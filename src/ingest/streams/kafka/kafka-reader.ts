import { setTimeout } from 'node:timers/promises';
import kafkajs, { type Cluster, type Consumer } from 'kafkajs';
import { connectionSettings } from '../../../definitions/connections.js';
import type { Stream } from '../../../definitions/model.js';
import type { Project } from '../../../engine/workspace.js';
import { present } from '../../../shared/errors.js';
import { type Bounds, type Fetched, NoSuchTopic, type TopicReader } from '../topic-reader.js';
import { brokerErrorOf, clientSettings, kafkaError } from './client-settings.js';
import { registerCodecs } from './codecs.js';
import { FETCH_WAIT_MS, fetchFromBroker } from './fetch-from-broker.js';

/** How long the group waits for a silent member before it gives that member's partitions to the others. */
const SESSION_MS = 10_000;
const HEARTBEAT_MS = 500;
const CLOSE_WAIT_MS = 3000;

/**
 * The library's consumer stays paused, and only keeps up the group's membership. Fetches are made here, at the caller's
 * offsets, because the consumer silently jumps to another offset when its own is out of range.
 */
class KafkaReader implements TopicReader {
  readonly #stream: Stream;
  readonly #consumer: Consumer;
  #cluster: Cluster | undefined;
  #assigned: readonly number[] = [];
  #crash: unknown;

  constructor({ dir, config }: Project, stream: Stream, group: string) {
    const settings = connectionSettings(config, stream.connection, 'kafka');
    this.#stream = stream;
    this.#consumer = new kafkajs.Kafka(clientSettings(dir, stream.connection, settings)).consumer({
      groupId: `${settings.group_prefix || 'hindcast'}.${group}`,
      sessionTimeout: SESSION_MS,
      rebalanceTimeout: 2 * SESSION_MS,
      heartbeatInterval: HEARTBEAT_MS,
      maxWaitTimeInMs: 200,
      // New partitions are noticed within this time.
      metadataMaxAge: 10_000,
      allowAutoTopicCreation: false,
      retry: { retries: 4, initialRetryTime: 100, restartOnFailure: async () => false },
      partitionAssigners: [
        (parts) => {
          this.#cluster = parts.cluster;
          return kafkajs.PartitionAssigners.roundRobin(parts);
        },
      ],
    });
  }

  join(): Promise<void> {
    const [consumer, { topic }] = [this.#consumer, this.#stream];
    consumer.on(consumer.events.CRASH, ({ payload }) => {
      this.#crash = payload.error;
    });
    consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
      consumer.pause([{ topic }]);
      this.#assigned = payload.memberAssignment[topic] ?? [];
    });
    return this.#ask(async () => {
      await consumer.connect();
      await consumer.subscribe({ topics: [topic] });
      await consumer.run({ autoCommit: false, eachBatch: async () => {} });
    });
  }

  assigned(): readonly number[] {
    if (this.#crash) throw this.#worded(this.#crash);
    return this.#assigned;
  }

  bounds(): Promise<ReadonlyMap<number, Bounds>> {
    const { topic } = this.#stream;
    return this.#ask(async (cluster) => {
      await cluster.refreshMetadata();
      const partitions = cluster
        .findTopicPartitionMetadata(topic)
        .map(({ partitionId }) => ({ partition: partitionId }));
      const edge = async (fromBeginning: boolean): Promise<Map<number, bigint>> => {
        const [found] = await cluster.fetchTopicsOffset([{ topic, partitions, fromBeginning }]);
        return new Map(found?.partitions.map(({ partition, offset }) => [partition, BigInt(offset)]));
      };
      const [oldest, ends] = [await edge(true), await edge(false)];
      return new Map([...ends].map(([at, end]) => [at, { oldest: present(oldest.get(at), 'offset'), end }]));
    });
  }

  fetch(offsets: ReadonlyMap<number, bigint>): Promise<Fetched[]> {
    const { topic } = this.#stream;
    return this.#ask(async (cluster) => {
      const leaders = Object.entries(cluster.findLeaderForPartitions(topic, [...offsets.keys()]));
      if (leaders.length === 0) await setTimeout(FETCH_WAIT_MS);
      const fetches = leaders.map(async ([nodeId, led]) => {
        const own = new Map([...offsets].filter(([partition]) => led.includes(partition)));
        return fetchFromBroker(await cluster.findBroker({ nodeId }), topic, own);
      });
      return (await Promise.all(fetches)).flat();
    });
  }

  async commit(offsets: ReadonlyMap<number, bigint>): Promise<void> {
    const { topic } = this.#stream;
    const listed = [...offsets].map(([partition, offset]) => ({ topic, partition, offset: `${offset}` }));
    await this.#consumer.commitOffsets(listed).catch(() => {});
  }

  async close(): Promise<void> {
    // Leaving the group politely needs a broker that answers.
    const left = this.#consumer.disconnect().catch(() => {});
    await Promise.race([left, setTimeout(CLOSE_WAIT_MS, undefined, { ref: false })]);
    await this.#cluster?.disconnect().catch(() => {});
  }

  async #ask<T>(work: (cluster: Cluster) => Promise<T>): Promise<T> {
    try {
      return await work(present(this.#cluster, 'cluster'));
    } catch (error) {
      throw this.#worded(error);
    }
  }

  #worded(error: unknown): Error {
    const { topic, connection } = this.#stream;
    const missing = brokerErrorOf(error) === 'UNKNOWN_TOPIC_OR_PARTITION';
    return missing ? new NoSuchTopic(topic, connection) : kafkaError(connection, error);
  }
}

/** Joins a consumer group, whose name is the connection's prefix and then `group`. */
export async function openKafkaReader(project: Project, stream: Stream, group: string): Promise<TopicReader> {
  registerCodecs();
  const reader = new KafkaReader(project, stream, group);
  await reader.join().catch((error: unknown) => reader.close().then(() => Promise.reject(error)));
  return reader;
}
