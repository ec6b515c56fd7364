import { HindcastError, systemCodeOf } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { NotPermitted } from '../engine.js';
import { engineError } from '../engine-error.js';
import type { ServerAddress } from './server-address.js';

// Connection and login failures are not `EngineError`s, so that callers do not mistake them for faults in their SQL.

const LOGIN_CODES = new Set([192, 193, 194, 516]);
const ACCESS_DENIED = 497;
const READONLY = 164;
const NATIVE_PORT_HINT = 'is for clickhouse-client';

/** Failures before any byte of a request was sent. */
const UNREACHED: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'there is no route to the host',
  EPROTO: 'it does not speak HTTPS on that port',
};

/** The connection failed, and the statement may have reached the server. */
export class ConnectionLost extends HindcastError {
  /** True if the server did not answer within the timeout. */
  readonly silent: boolean;
  readonly how: string;

  constructor({ shown }: ServerAddress, how: string, silent = false) {
    super(
      `lost the connection to the ClickHouse server at ${shown}: ${how}. Check that it is running, then run the command again.`,
      'unavailable',
    );
    this.silent = silent;
    this.how = how;
  }
}

export function unreachableError({ shown }: ServerAddress, why: string): HindcastError {
  return new HindcastError(
    `cannot reach the ClickHouse server at ${shown}: ${why}. Check the scheme, host and port of store.url, and that the server is running.`,
    'unavailable',
  );
}

export function notClickHouseError({ shown }: ServerAddress, sign: string): HindcastError {
  return new HindcastError(
    `${shown} does not answer as ClickHouse's HTTP interface does (${sign}). Check store.url: the usual ports are 8123 for http and 8443 for https.`,
    'store',
  );
}

/** The error for a request that ended without a complete reply. */
export function transportError(address: ServerAddress, error: unknown): HindcastError {
  const code = systemCodeOf(error) ?? '';
  const why = UNREACHED[code];
  if (why) return unreachableError(address, why);
  if (!/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code))
    return new ConnectionLost(address, 'it closed the connection before its reply ended');
  return new HindcastError(
    `the TLS certificate of ${address.shown} is not trusted (${code}). For a private authority, name its file in NODE_EXTRA_CA_CERTS.`,
    'store',
  );
}

function loginError({ shown, username }: ServerAddress): HindcastError {
  return new HindcastError(
    `the ClickHouse server at ${shown} refused the login of user ${quote(username)}: the password is wrong, or there is no such user. Check store.username and store.password.`,
    'store',
  );
}

/** Finds ClickHouse's own error report anywhere in `text`. Returns undefined if there is none. */
export function reportedError(address: ServerAddress, text: string, memoryLimit?: number): HindcastError | undefined {
  const [report, number] = /Code: (\d+)[.,] .*?Exception: .*?(?=\n\d+ \w+\r\n__exception__|$)/s.exec(text) ?? [];
  if (report === undefined) return undefined;
  const user = `the ClickHouse user ${quote(address.username)}`;
  const grant = /necessary to have (?:the )?grant (.+?)\.? \(/s.exec(report)?.[1];
  if (LOGIN_CODES.has(Number(number))) return loginError(address);
  if (Number(number) === ACCESS_DENIED && grant) {
    return new NotPermitted(`${user} lacks a privilege. Ask an administrator to grant it ${grant}.`);
  }
  if (Number(number) === READONLY) {
    return new NotPermitted(
      `${user} is read-only, and Hindcast must change settings and make staging tables. Give it readonly = 0, and limit it with grants.`,
    );
  }
  return engineError(report, { memoryLimit, server: address.shown });
}

/**
 * The error for a failed reply that did not come from ClickHouse. Its body is not shown, since a proxy may echo the
 * request.
 */
export function statusError(address: ServerAddress, status: number, body: string): HindcastError {
  if (status === 401 || status === 403) return loginError(address);
  if (status >= 500 || status === 408 || status === 429) return new ConnectionLost(address, `HTTP status ${status}`);
  const sign = body.includes(NATIVE_PORT_HINT) ? 'this is the port of its native protocol' : `HTTP status ${status}`;
  return notClickHouseError(address, sign);
}
