import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { runProgram } from './cache.js';
import { mavenJars } from './maven.js';
import { freePort } from './redis.js';

/** In CI the tests of Kafka run regardless, and fail if the broker cannot start. */
export const hasKafka =
  ['java', 'mvn', 'openssl'].every((program) => spawnSync('which', [program]).status === 0) ||
  process.env.CI === 'true';
if (!hasKafka) console.warn('Java, Maven or OpenSSL is not installed, so everything that needs Kafka is SKIPPED.');

export const KAFKA_LOGIN = { username: 'reader', password: 'Tr0ub4dor-and-3' };

const JAVA_FLAGS = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];

const accepts = (port: number) =>
  new Promise<boolean>((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket.on('error', () => resolve(false)).on('connect', () => resolve(Boolean(socket.destroy())));
  });

function properties(dir: string, [port, securePort, controllerPort]: number[]) {
  const { username, password } = KAFKA_LOGIN;
  const module = 'org.apache.kafka.common.security';
  return `process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://127.0.0.1:${port},SASL_SSL://127.0.0.1:${securePort},CONTROLLER://127.0.0.1:${controllerPort}
controller.listener.names=CONTROLLER
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
controller.quorum.voters=1@127.0.0.1:${controllerPort}
log.dirs=${dir}/data
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
group.initial.rebalance.delay.ms=0
log.cleaner.backoff.ms=200
log.cleaner.dedupe.buffer.size=2000000
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
listener.name.sasl_ssl.plain.sasl.jaas.config=${module}.plain.PlainLoginModule required user_${username}="${password}";
listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config=${module}.scram.ScramLoginModule required;
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=${module}.scram.ScramLoginModule required;
listener.name.sasl_ssl.ssl.client.auth=required
ssl.keystore.type=PEM
ssl.keystore.location=${dir}/both.pem
ssl.truststore.type=PEM
ssl.truststore.location=${dir}/cert.pem
`;
}

/** Starts a real Apache Kafka broker on loopback. A second port needs TLS with a client certificate, and SASL. */
export async function startKafka() {
  const jars = await mavenJars('kafka-jars', ['org.apache.kafka:kafka_2.13:4.1.1']);
  const dir = mkdtempSync(join(tmpdir(), 'hindcast-kafka-'));
  const ports = [await freePort(), await freePort(), await freePort()];
  const certificate =
    'openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
  await runProgram(dir, 'sh', '-c', `${certificate} && cat key.pem cert.pem > both.pem`);
  writeFileSync(join(dir, 'broker.properties'), properties(dir, ports));
  const java = [...JAVA_FLAGS, '-cp', `${jars}/*`];
  const users = [256, 512].flatMap((bits) => [
    '--add-scram',
    `SCRAM-SHA-${bits}=[name=${KAFKA_LOGIN.username},password=${KAFKA_LOGIN.password}]`,
  ]);
  const format = ['format', '-t', 'hindcast0test0cluster0', '-c', 'broker.properties', ...users];
  await runProgram(dir, 'java', ...java, 'kafka.tools.StorageTool', ...format);
  const brokers = `127.0.0.1:${ports[0]}`;
  const client = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING, retry: { retries: 10 } });
  let child: ChildProcess | undefined;
  const start = async () => {
    child = spawn('java', [...java, 'kafka.Kafka', 'broker.properties'], { cwd: dir, stdio: 'ignore' });
    while (!(await accepts(ports[0]!))) {
      if (child.exitCode !== null) throw new Error('the Kafka broker did not start');
      await setTimeout(200);
    }
  };
  const stop = async (signal: NodeJS.Signals = 'SIGTERM') => {
    if (child?.kill(signal)) await once(child, 'exit');
  };
  const admin = async <T>(work: (admin: kafkajs.Admin) => Promise<T>) => {
    const connected = client.admin();
    await connected.connect();
    return work(connected).finally(() => connected.disconnect());
  };
  await start();
  return {
    brokers,
    secureBrokers: `127.0.0.1:${ports[1]}`,
    /** The certificate is its own authority, and serves the client too. */
    tls: { ca: join(dir, 'cert.pem'), cert: join(dir, 'cert.pem'), key: join(dir, 'key.pem') },
    client,
    admin,
    start,
    stop,
    createTopic: (topic: string, numPartitions: number, settings: Record<string, string> = {}) => {
      const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value }));
      return admin((one) =>
        one.createTopics({ topics: [{ topic, numPartitions, configEntries }], waitForLeaders: false }),
      );
    },
    /** Whether compaction has gone through a topic's first partition, up to this offset. */
    isCompacted: (topic: string, offset: number) =>
      readFileSync(join(dir, 'data/cleaner-offset-checkpoint'), 'utf8').includes(`${topic} 0 ${offset}\n`),
    async remove() {
      await stop('SIGKILL');
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

export type TestKafka = Awaited<ReturnType<typeof startKafka>>;
