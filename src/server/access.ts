import { createHash, timingSafeEqual } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import type { IncomingHttpHeaders } from 'node:http';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { HttpError } from './http-error.js';

/** The permission that a route requires. */
export type Need = 'nothing' | 'read' | 'write';

/** Throws an `HttpError` unless a request with these headers has the permission `need`. */
export type Guard = (headers: IncomingHttpHeaders, need: Need) => void;

export interface AccessOptions {
  /** Allows every route. Default: the environment's `HINDCAST_TOKEN`. */
  readonly token?: string;
  /** Allows the routes that change nothing. Default: the environment's `HINDCAST_READ_TOKEN`. */
  readonly readToken?: string;
  /** Allows listening on an address other than loopback with no token set. */
  readonly allowUnauthenticated?: boolean;
}

const LOOPBACK_ADDRESS = /^((::ffff:)?127\.[\d.]+|::1)$/;
/** `Host` values that DNS rebinding cannot produce: localhost and IP addresses. */
const LOCAL_HOST = /^(([\w-]+\.)*localhost\.?|[\d.]+|\[[\da-f:.]+\])(:\d+)?$/i;

async function isLoopback(host: string): Promise<boolean> {
  const addresses = await lookup(host, { all: true }).catch(() => {
    throw new HindcastError(`cannot listen on ${quote(host)}: no such host. Give an address, such as 127.0.0.1.`);
  });
  return addresses.length > 0 && addresses.every(({ address }) => LOOPBACK_ADDRESS.test(address));
}

function tokenGuard(token: string | undefined, readToken: string | undefined): Guard {
  // Compare digests, which all have the same length, so that timing does not reveal the token's length.
  const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();
  const [full, readOnly] = [token, readToken].map((text) => (text ? digestOf(text) : undefined));
  return ({ authorization = '' }, need) => {
    if (need === 'nothing') return;
    const bearer = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (bearer === undefined)
      throw new HttpError(401, 'this server needs a token. Send "Authorization: Bearer TOKEN".');
    const given = digestOf(bearer);
    if (full && timingSafeEqual(given, full)) return;
    if (!readOnly || !timingSafeEqual(given, readOnly)) throw new HttpError(401, 'this token is not valid.');
    if (need === 'write') throw new HttpError(403, 'this token is read-only. Writing needs the one in HINDCAST_TOKEN.');
  };
}

/**
 * Keeps web pages away from a server that has no token. Feast's clients send JSON under any content type, so the server
 * accepts requests that a page can send without a CORS preflight. The `Origin` and `Sec-Fetch-Site` headers reveal such
 * a request, and the `Host` header reveals DNS rebinding.
 */
function browserGuard(loopbackHost: string | undefined): Guard {
  const advice = 'Set HINDCAST_TOKEN, and send that token.';
  return ({ origin, host, 'sec-fetch-site': site = 'none' }) => {
    if (origin !== undefined || site !== 'none') {
      throw new HttpError(403, `a server with no token takes no request from a web page. ${advice}`);
    }
    if (loopbackHost === undefined || host === undefined || LOCAL_HOST.test(host)) return;
    if (host.replace(/:\d+$/, '') === loopbackHost) return;
    throw new HttpError(403, `a server with no token answers only to a local Host, such as localhost. ${advice}`);
  };
}

/** Chooses the guard for a server on `host`. Throws rather than leave it open to the network by accident. */
export async function guardFor(host: string, options: AccessOptions, warn: (message: string) => void): Promise<Guard> {
  const { token = process.env.HINDCAST_TOKEN, readToken = process.env.HINDCAST_READ_TOKEN } = options;
  const tokens = [token, readToken].map((text) => text?.trim() || undefined);
  if (tokens.some((text) => text !== undefined && !/^[!-~]+$/.test(text))) {
    throw new HindcastError('a token must be printable ASCII with no spaces. Make one with "openssl rand -hex 32".');
  }
  const [full, readOnly] = tokens;
  if (full !== undefined && full === readOnly) {
    throw new HindcastError('HINDCAST_READ_TOKEN equals HINDCAST_TOKEN, so it could write. Give it another value.');
  }
  if (full ?? readOnly) return tokenGuard(full, readOnly);
  if (await isLoopback(host)) return browserGuard(host);
  if (!options.allowUnauthenticated) {
    throw new HindcastError(
      `other machines can reach ${host}, and no token is set. Set HINDCAST_TOKEN, or pass --allow-unauthenticated.`,
    );
  }
  warn(`anyone who can reach ${host} can read and write features.`);
  return browserGuard(undefined);
}
