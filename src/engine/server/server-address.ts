import type { Config } from '../../definitions/config-schema.js';
import { HindcastError } from '../../shared/errors.js';

/** Where a server is and who logs in. */
export interface ServerAddress {
  /** The URL without credentials. Its path names the default database, and its query string holds client options. */
  readonly url: URL;
  /** The only form that a message may show: scheme, host and port. */
  readonly shown: string;
  readonly username: string;
  readonly password: string;
}

/** The error never quotes the URL, because any part of a malformed URL could be the password. */
export function badUrlError(fault: string): HindcastError {
  return new HindcastError(
    `store.url in feature_store.yaml ${fault}. Write it like http://host:8123 or https://host:8443, with the login in store.username and store.password.`,
  );
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function serverAddress(store: NonNullable<Config['store']>): ServerAddress {
  const text = store.url?.trim() ?? '';
  if (!URL.canParse(text)) throw badUrlError('is not a URL');
  const url = new URL(text);
  if (!/^https?:$/.test(url.protocol)) throw badUrlError('must name the HTTP interface of ClickHouse');
  const take = (name: string): string | null => {
    const value = url.searchParams.get(name);
    url.searchParams.delete(name);
    return value;
  };
  const [user, password, database] = [take('user'), take('password'), take('database')];
  // A password with a bare / ? or # ends the host early, and its start would be shown as the port.
  if (url.hash !== '' || /@|%40/.test(url.pathname + [...url.searchParams.keys()].join())) {
    throw badUrlError('has a special character that is not percent-encoded');
  }
  if (url.searchParams.has('session_id'))
    throw badUrlError('names a session, and Hindcast runs statements in parallel');
  const login = {
    username: store.username || decoded(url.username) || user || 'default',
    password: store.password || decoded(url.password) || password || '',
  };
  url.username = url.password = '';
  if (database) url.pathname = database;
  return { url, shown: url.origin, ...login };
}
