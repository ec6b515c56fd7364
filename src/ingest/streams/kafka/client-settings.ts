import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import kafkajs, { type KafkaConfig } from 'kafkajs';
import type { ConnectionSettings } from '../../../definitions/connection-kinds.js';
import { HindcastError, messageOf } from '../../../shared/errors.js';
import { quote } from '../../../shared/wording.js';

type KafkaSettings = ConnectionSettings['kafka'];

const BROKER = /^[^\s/:@]+:\d{1,5}$/;

/** The library's type for a login has one member for each mechanism. */
const MECHANISMS = {
  plain: { mechanism: 'plain' },
  'scram-sha-256': { mechanism: 'scram-sha-256' },
  'scram-sha-512': { mechanism: 'scram-sha-512' },
} as const;

function tlsOptions(dir: string, name: string, tls: KafkaSettings['tls']): KafkaConfig['ssl'] {
  if (typeof tls !== 'object') return tls;
  const read = (key: 'ca' | 'cert' | 'key'): Buffer | undefined => {
    const path = tls[key];
    // The setting is not quoted, since a key may have been pasted in place of its path.
    const problem = `the connection ${quote(name)}: the file that "tls.${key}" names cannot be read. Give the path of a PEM file.`;
    try {
      return path ? readFileSync(resolve(dir, path)) : undefined;
    } catch {
      throw new HindcastError(problem);
    }
  };
  return { ca: read('ca'), cert: read('cert'), key: read('key'), passphrase: tls.passphrase };
}

/** The library's settings for a connection. Paths start from the repo folder `dir`. */
export function clientSettings(dir: string, name: string, { brokers, tls, sasl }: KafkaSettings): KafkaConfig {
  const addresses = brokers.split(',').map((address) => address.trim());
  if (!addresses.every((address) => BROKER.test(address))) {
    throw new HindcastError(
      `the connection ${quote(name)}: write "brokers" as host:port, or several of those with commas between them.`,
    );
  }
  return {
    clientId: 'hindcast',
    brokers: addresses,
    ssl: tlsOptions(dir, name, tls),
    sasl: sasl && { ...sasl, ...MECHANISMS[sasl.mechanism] },
    connectionTimeout: 5000,
    // The caller waits and starts again, and says so meanwhile.
    retry: { retries: 2, initialRetryTime: 100 },
    logLevel: kafkajs.logLevel.NOTHING,
  };
}

function causesOf(error: unknown): unknown[] {
  return error instanceof Error && error.cause && error.cause !== error ? [error, ...causesOf(error.cause)] : [error];
}

/** Kafka's name for the error that a broker gave, such as `UNKNOWN_TOPIC_OR_PARTITION`. */
export function brokerErrorOf(error: unknown): unknown {
  return causesOf(error).find((cause) => cause instanceof kafkajs.KafkaJSProtocolError)?.type;
}

/** Words a failure of the library. It is `unavailable` unless the connection's settings or rights must change. */
export function kafkaError(name: string, error: unknown): HindcastError {
  const reason = messageOf(causesOf(error).at(-1)).replace(/\.$/, '');
  const refused =
    causesOf(error).some((cause) => cause instanceof kafkajs.KafkaJSSASLAuthenticationError) ||
    /AUTHORIZATION_FAILED|SASL/.test(String(brokerErrorOf(error))) ||
    /certificate/i.test(reason);
  if (!refused) return new HindcastError(`Kafka, through the connection ${quote(name)}: ${reason}.`, 'unavailable');
  return new HindcastError(
    `Kafka cannot be read through the connection ${quote(name)}: ${reason}. Check its "tls" and "sasl", and its rights to the topic and the group.`,
  );
}
