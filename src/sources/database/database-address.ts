import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { HindcastError, messageOf } from '../../shared/errors.js';
import { rememberSecret } from '../../shared/secrets.js';

export interface TlsSettings {
  /** Whether to go on without TLS if the server does not offer it. */
  readonly optional: boolean;
  readonly verifyAuthority: boolean;
  readonly verifyHost: boolean;
  readonly files: { readonly ca?: Buffer; readonly cert?: Buffer; readonly key?: Buffer };
}

/** The URL of a database connection, taken apart. */
export interface DatabaseAddress {
  readonly host: string;
  readonly port: number;
  readonly user?: string;
  readonly password?: string;
  readonly database?: string;
  /** Undefined if the URL turns TLS off. */
  readonly tls?: TlsSettings;
  readonly timeoutSeconds: number;
}

const DEFAULT_TIMEOUT_SECONDS = 10;

/** The parameters of a URL, by the names of both Postgres and MySQL, in lower case and without `-` and `_`. */
const PARAMETERS = new Map([
  ['sslmode', 'mode'],
  ['sslrootcert', 'ca'],
  ['sslca', 'ca'],
  ['sslcert', 'cert'],
  ['sslkey', 'key'],
  ['connecttimeout', 'timeout'],
]);

/** Postgres' names for the TLS modes, from the weakest to the strictest, and then MySQL's names for the same. */
const TLS_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'];
const MYSQL_TLS_MODES = ['disabled', 'preferred', 'required', 'verify-ca', 'verify-identity'];

type Refuse = (fault: string) => never;

function parametersOf(url: URL, refuse: Refuse): Map<string, string> {
  const found = new Map<string, string>();
  for (const [name, value] of url.searchParams) {
    // To ignore a parameter could be to ignore a demand for TLS.
    const meaning =
      PARAMETERS.get(name.toLowerCase().replace(/[-_]/g, '')) ??
      refuse('has an unknown parameter. Keep only sslmode, sslrootcert, sslcert, sslkey and connect_timeout.');
    found.set(meaning, value);
  }
  return found;
}

function tlsOf(parameters: ReadonlyMap<string, string>, dir: string, refuse: Refuse): TlsSettings | undefined {
  const given = (parameters.get('mode') ?? 'prefer').toLowerCase().replace('_', '-');
  const mode =
    TLS_MODES[Math.max(TLS_MODES.indexOf(given), MYSQL_TLS_MODES.indexOf(given))] ??
    refuse(`has an unknown sslmode. Choose from: ${TLS_MODES.join(', ')}.`);
  if (mode === 'disable') return undefined;
  const file = (meaning: string): Buffer | undefined => {
    const path = parameters.get(meaning);
    try {
      return path === undefined ? undefined : readFileSync(resolve(dir, path));
    } catch (error) {
      return refuse(`names a file for TLS that cannot be read: ${messageOf(error)}.`);
    }
  };
  const files = { ca: file('ca'), cert: file('cert'), key: file('key') };
  const verifyAuthority = mode.startsWith('verify') || files.ca !== undefined;
  return { optional: mode === 'prefer' && !files.ca, verifyAuthority, verifyHost: mode === 'verify-full', files };
}

/** Reads a connection's URL. Files that it names are relative to `dir`. No error quotes it, since it holds a password. */
export function parseAddress(
  connection: string,
  text: string,
  { schemes, defaultPort }: { readonly schemes: readonly string[]; readonly defaultPort: number },
  dir: string,
): DatabaseAddress {
  const refuse: Refuse = (fault) => {
    throw new HindcastError(`the URL of ${connection} ${fault}`);
  };
  const malformed = (): never =>
    refuse(
      `does not have the form ${schemes[0]}://USER:PASSWORD@HOST:${defaultPort}/DATABASE. In a password, write characters such as / ? # % as %2F %3F %23 %25.`,
    );
  const decoded = (part: string): string | undefined => {
    try {
      return decodeURIComponent(part) || undefined;
    } catch {
      return malformed();
    }
  };
  const url = URL.canParse(text) ? new URL(text) : malformed();
  // A password with a bare / or # would end up in the host and the path, which errors show.
  const cutShort = url.hash !== '' || url.pathname.includes('@');
  if (cutShort || url.hostname === '' || !schemes.includes(url.protocol.slice(0, -1))) malformed();
  const password = decoded(url.password);
  rememberSecret(password ?? '');
  const parameters = parametersOf(url, refuse);
  const timeoutSeconds = Number(parameters.get('timeout') ?? DEFAULT_TIMEOUT_SECONDS);
  if (!(timeoutSeconds > 0 && timeoutSeconds <= 3600)) refuse('needs a connect_timeout of 1 to 3600 seconds.');
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || defaultPort),
    user: decoded(url.username),
    password,
    database: decoded(url.pathname.slice(1)),
    tls: tlsOf(parameters, dir, refuse),
    timeoutSeconds,
  };
}
