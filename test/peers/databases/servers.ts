import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { freePort } from '../../support/redis.js';

// Real servers on loopback ports, with the settings that most often make a reader go wrong.

export const PASSWORD = 'r3ad/0nly#Pa55';
const ZONE = 'America/New_York';

/** Postgres refuses to run as root, so then both servers run as `nobody`. */
const OWNER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
const postgresFolders = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
const PATH = [process.env.PATH, '/usr/sbin', ...postgresFolders.map((name) => join(DEBIAN_POSTGRES, name, 'bin'))];
const env = { PATH: PATH.join(':'), TZ: ZONE };

/** Whether to skip the tests of a server. In CI they run regardless, and fail if it is missing. */
export function lacks(program: 'initdb' | 'mariadbd') {
  const missing = spawnSync(program, ['--version'], { env }).status !== 0 && process.env.CI !== 'true';
  if (missing) console.warn(`${program} is not installed, so the tests that need its database are SKIPPED.`);
  return missing;
}

/** A folder for a server, with a self-signed certificate for `localhost`. */
function serverFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'hindcast-database-'));
  if (OWNER) chownSync(dir, OWNER.uid, OWNER.gid);
  const options = { cwd: dir, env, ...OWNER };
  const run = (command: string) => {
    const [program, ...args] = command.split(' ');
    execFileSync(program!, args, { ...options, stdio: 'pipe' });
  };
  run('openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key -out cert');
  return { dir, run, options };
}

interface Recipe {
  scheme: string;
  command(port: number, tls: boolean): string[];
  /** Runs statements as the administrator, on a connection of their own. */
  admin(port: number, statements: string): Promise<unknown>;
  stopSignal: NodeJS.Signals;
}

async function serve({ dir, options }: ReturnType<typeof serverFolder>, recipe: Recipe) {
  const port = await freePort();
  let child: ChildProcess;
  const admin = (statements: string) => recipe.admin(port, statements);
  async function start(tls = true) {
    const [program, ...args] = recipe.command(port, tls);
    child = spawn(program!, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
    let output = '';
    child.stderr?.on('data', (text) => {
      output += text;
    });
    while (!(await admin('SELECT 1').catch(() => false))) {
      if (child.exitCode !== null) throw new Error(`${program} did not start: ${output}`);
      await setTimeout(100);
    }
  }
  async function stop() {
    if (child.kill(recipe.stopSignal)) await once(child, 'exit');
  }
  await start();
  return {
    port,
    admin,
    start,
    stop,
    certificate: join(dir, 'cert'),
    /** The URL of a user who may only read. */
    url: ({ password = PASSWORD, host = '127.0.0.1', at = port, parameters = '' } = {}) =>
      `${recipe.scheme}://reader:${encodeURIComponent(password)}@${host}:${at}/shop${parameters && `?${parameters}`}`,
    queryLog: () => readFileSync(join(dir, 'queries.log'), 'utf8'),
    clearLog: () => writeFileSync(join(dir, 'queries.log'), ''),
    async remove() {
      await stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

export type TestDatabase = Awaited<ReturnType<typeof serve>>;

export async function startPostgres() {
  const folder = serverFolder();
  const { dir, run } = folder;
  run('initdb -D data -U admin -E UTF8 --no-locale --no-sync');
  writeFileSync(join(dir, 'data/pg_hba.conf'), 'host all admin 127.0.0.1/32 trust\nhost all all all scram-sha-256\n');
  const settings = [
    ...['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off', `timezone=${ZONE}`],
    ...['DateStyle=SQL, DMY', 'extra_float_digits=-3', 'bytea_output=escape', 'IntervalStyle=sql_standard'],
    ...['logging_collector=on', `log_directory=${dir}`, 'log_filename=queries.log', 'log_statement=all'],
    ...[`ssl_cert_file=${dir}/cert`, `ssl_key_file=${dir}/key`],
  ];
  let database = 'postgres';
  const server = await serve(folder, {
    scheme: 'postgres',
    stopSignal: 'SIGINT',
    command: (port, tls) => [
      ...['postgres', '-D', 'data', '-p', `${port}`],
      ...[...settings, `ssl=${tls}`].flatMap((setting) => ['-c', setting]),
    ],
    async admin(port, statements) {
      const client = new pg.Client({ host: '127.0.0.1', port, user: 'admin', database, ssl: false });
      await client.connect();
      return client.query(statements).finally(() => client.end());
    },
  });
  await server.admin('CREATE DATABASE shop');
  database = 'shop';
  await server.admin(`CREATE USER reader PASSWORD '${PASSWORD}'; ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader;
    ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO reader`);
  return server;
}

export async function startMariadb() {
  const folder = serverFolder();
  const { dir, run } = folder;
  const common = ['--no-defaults', `--datadir=${dir}/data`, '--innodb-log-file-size=8M'];
  run(`mariadb-install-db ${common.join(' ')} --auth-root-authentication-method=normal --skip-test-db`);
  let database: string | undefined;
  const server = await serve(folder, {
    scheme: 'mysql',
    stopSignal: 'SIGTERM',
    command: (port, tls) => [
      ...['mariadbd', ...common, '--bind-address=127.0.0.1', `--port=${port}`, `--socket=${dir}/socket`],
      ...['--general-log', `--general-log-file=${dir}/queries.log`, '--sql-mode=', '--character-set-server=utf8mb4'],
      '--init-connect=SET NAMES latin1, sql_select_limit = 2',
      ...(tls ? [`--ssl-cert=${dir}/cert`, `--ssl-key=${dir}/key`] : ['--skip-ssl']),
    ],
    async admin(port, statements) {
      const login = { host: '127.0.0.1', port, user: 'root', database, multipleStatements: true };
      const connection = await mysql.createConnection(login);
      return connection.query(statements).finally(() => connection.end());
    },
  });
  await server.admin(`CREATE DATABASE shop; CREATE USER reader IDENTIFIED BY '${PASSWORD}';
    GRANT SELECT, EXECUTE ON shop.* TO reader`);
  database = 'shop';
  return server;
}
