import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { GetObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import type { ConnectionSettings } from '../../definitions/connection-kinds.js';
import { HindcastError } from '../../shared/errors.js';
import { parseS3Url } from '../../shared/s3-url.js';
import { signingOf } from './credentials.js';
import { s3Error } from './s3-error.js';

// Hindcast moves objects to and from scratch files itself. So ClickHouse never sees a key, and reads them as it reads
// any local file.

const TIMEOUTS = { connectionTimeout: 4000, socketTimeout: 10_000 };

export interface S3Object {
  readonly key: string;
  readonly size: number;
  readonly etag?: string;
  /** Changes whenever the object's content does. */
  readonly fingerprint: string;
}

function clientOf(settings: ConnectionSettings['s3']): S3Client {
  const { env } = process;
  const endpoint = settings.endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
  if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    throw new HindcastError('its endpoint must be a URL that starts with https:// or http://.');
  }
  const region = settings.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1';
  // On Node 20 the SDK prints a notice about its own future releases, which a user of Hindcast cannot act on.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  return new S3Client({
    ...signingOf(settings, region),
    region,
    endpoint,
    forcePathStyle: endpoint !== undefined,
    followRegionRedirects: true,
    // The mode `auto`, which the environment can choose, asks the metadata address for the machine's region.
    defaultsMode: 'standard',
    requestHandler: TIMEOUTS,
    // With more, a store that accepts connections and never replies would hold a command for over half a minute.
    maxAttempts: 2,
    // Many S3-compatible stores refuse the newer checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}

/** An S3-compatible store. Every error names the URL and the connection. */
export class S3Store {
  /** How messages name the connection, such as `the connection "lake"`. */
  readonly label: string;
  readonly #settings: ConnectionSettings['s3'];
  readonly #signal: AbortSignal | undefined;
  #client: S3Client | undefined;

  constructor(label: string, settings: ConnectionSettings['s3'], signal?: AbortSignal) {
    this.label = label;
    this.#settings = settings;
    this.#signal = signal;
  }

  /** The objects whose URLs start with `url`. With `shallow`, those in folders further down are left out. */
  list(url: string, shallow = false): Promise<S3Object[]> {
    const { bucket, key } = parseS3Url(url);
    return this.#request(`list ${url}`, async (client) => {
      const objects: S3Object[] = [];
      const input = { Bucket: bucket, Prefix: key, Delimiter: shallow ? '/' : undefined };
      for await (const page of paginateListObjectsV2({ client }, input, { abortSignal: this.#signal })) {
        // A reply that is not a listing, such as a web page, parses as one with no objects.
        if (page.IsTruncated === undefined || (page.IsTruncated && !page.NextContinuationToken)) {
          throw new HindcastError('the reply is not a whole S3 listing. Check the endpoint.', 'store');
        }
        for (const { Key = '', Size = 0, ETag, LastModified } of page.Contents ?? []) {
          // A key that ends in a slash only marks a folder.
          if (Key.endsWith('/')) continue;
          objects.push({ key: Key, size: Size, etag: ETag, fingerprint: `${Size} ${ETag ?? LastModified?.getTime()}` });
        }
      }
      return objects;
    });
  }

  /** Copies an object to a local file. With `etag`, it fails if the object is no longer the one that was listed. */
  download(url: string, path: string, etag?: string): Promise<void> {
    const { bucket, key } = parseS3Url(url);
    return this.#request(`read ${url}`, async (client) => {
      const command = new GetObjectCommand({ Bucket: bucket, Key: key, IfMatch: etag });
      const { Body: body } = await client.send(command, { abortSignal: this.#signal });
      if (!(body instanceof Readable)) throw new Error('the reply has no content');
      await pipeline(body, createWriteStream(path), { signal: this.#signal });
    });
  }

  /** S3 shows an object only once all of it has arrived. The pieces of an upload that fails are removed. */
  upload(path: string, url: string): Promise<void> {
    const { bucket, key } = parseS3Url(url);
    return this.#request(`write ${url}`, async (client) => {
      this.#signal?.throwIfAborted();
      const upload = new Upload({ client, params: { Bucket: bucket, Key: key, Body: createReadStream(path) } });
      const abort = (): void => void upload.abort();
      this.#signal?.addEventListener('abort', abort);
      await upload.done().finally(() => this.#signal?.removeEventListener('abort', abort));
    });
  }

  close(): void {
    this.#client?.destroy();
  }

  async #request<T>(action: string, send: (client: S3Client) => Promise<T>): Promise<T> {
    try {
      this.#client ??= clientOf(this.#settings);
      return await send(this.#client);
    } catch (error) {
      this.#signal?.throwIfAborted();
      throw s3Error(`cannot ${action} with ${this.label}`, error);
    }
  }
}
