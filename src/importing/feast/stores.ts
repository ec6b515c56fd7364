import { quote } from '../../shared/wording.js';
import type { Notes } from '../draft.js';
import { type Connections, variable } from './connections.js';
import type { FeastConfig, Settings } from './feast-config.js';

// No password is read here. A host, a port or a name is copied only if it is plainly that, and not a variable.

const plain = (setting: string | undefined): string | undefined =>
  /^[\w.-]+$/.test(setting ?? '') ? setting : undefined;

function redisStore(
  { connection_string: given = 'localhost:6379', ...online }: Settings,
  notes: Notes,
): object | undefined {
  const advice = `add "online_store: { redis: ${variable('REDIS_URL')} }" with a redis:// URL`;
  if (/cluster|sentinel/.test(online.redis_type ?? '')) {
    return notes.todo(
      `Hindcast does not support Redis Cluster or Sentinel, so online rows are in ClickHouse. For a single Redis, ${advice}.`,
    );
  }
  const [address = '', ...parameters] = given.split(',').map((part) => part.trim());
  if (!/^[\w.-]+:\d+$/.test(address)) {
    return notes.todo(
      `The address of Feast's Redis is not a plain host and port, so online rows are in ClickHouse. To use Redis, ${advice}.`,
    );
  }
  const database = parameters.find((part) => /^db=\d+$/.test(part))?.slice('db='.length) ?? '0';
  const url = `redis${parameters.some((part) => /^ssl=true$/i.test(part)) ? 's' : ''}://${address}/${database}`;
  if (parameters.some((part) => !/^(db=\d+|ssl=(true|false))$/i.test(part))) {
    notes.todo(
      `Feast's Redis has a login or other options, which are not copied. Set REDIS_URL to ${url}, with the user and password before the host.`,
    );
  }
  if (online.key_ttl_seconds)
    notes.differs(
      'Online rows do not expire, whatever key_ttl_seconds was. A service with "online_lookback: enforce" hides old ones.',
    );
  notes.differs(
    "Hindcast keeps its own keys in the same Redis, and neither reads nor changes Feast's. Leave room for both.",
  );
  return { redis: variable('REDIS_URL', url) };
}

function onlineStore(online: Settings, notes: Notes): object | undefined {
  const { type = 'sqlite' } = online;
  if (type === 'redis') return redisStore(online, notes);
  return notes.differs(`Feast's online store is ${quote(type)}. Hindcast's is its ClickHouse, unless you add a Redis.`);
}

function serverStore(offline: Settings, notes: Notes): object {
  const port = plain(offline.port) ?? '8123';
  // Feast's client uses TLS on these two ports.
  const scheme = ['443', '8443'].includes(port) ? 'https' : 'http';
  const address = `${scheme}://${plain(offline.host) ?? 'localhost'}:${port}/${plain(offline.database) ?? ''}`;
  notes.todo(
    "ClickHouse sources are read in place, so that server is also Hindcast's store, and its user must be able to create a database. Check the address and the user, and set CLICKHOUSE_PASSWORD.",
  );
  return {
    url: variable('CLICKHOUSE_URL', address),
    username: variable('CLICKHOUSE_USER', plain(offline.user) ?? 'default'),
    password: variable('CLICKHOUSE_PASSWORD', ''),
  };
}

function notePostgres({ user, host, port, database, sslmode }: Settings, notes: Notes): void {
  const place = `${plain(host) ?? 'HOST'}:${plain(port) ?? 5432}/${plain(database) ?? 'DATABASE'}?sslmode=${plain(sslmode) ?? 'require'}`;
  const login = plain(user) ? `the user ${user} and the password` : 'the user and password';
  notes.todo(`Set POSTGRES_URL to postgres://${place}, with ${login} before the host.`);
}

/** The stores and connections of the new `feature_store.yaml`. */
export function importStores(config: FeastConfig | undefined, connections: Connections, notes: Notes): object {
  const offline = config?.offline ?? {};
  if (connections.byName.has('postgres')) notePostgres(offline, notes);
  if ((config?.auth.type ?? 'no_auth') !== 'no_auth')
    notes.todo('Feast\'s "auth" is not carried over. Set HINDCAST_TOKEN to protect "hindcast serve".');
  notes.leftOut(Object.fromEntries((config?.others ?? []).map((name) => [name, true])));
  return {
    store: connections.needsServer ? serverStore(offline, notes) : undefined,
    online_store: config && onlineStore(config.online, notes),
    connections: connections.byName.size > 0 ? Object.fromEntries(connections.byName) : undefined,
  };
}
