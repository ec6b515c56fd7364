import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { LakeSource } from '../../definitions/sources/lake.js';
import type { Workspace } from '../../engine/workspace.js';
import { cannotOpen } from '../../files/open-parts.js';
import { openS3 } from '../../files/s3/open-s3.js';
import { HindcastError } from '../../shared/errors.js';
import { isS3Url, schemeOf } from '../../shared/s3-url.js';
import { quote } from '../../shared/wording.js';
import type { ListedPart } from '../copy/part-listing.js';

/** The files of one lake table. A location is an absolute path or an S3 URL. */
export class LakeStorage {
  readonly workspace: Workspace;
  /** The location that the source names, with no slash at its end. */
  readonly root: string;
  /** How messages name the table. */
  readonly label: string;
  readonly #connection: string | undefined;
  readonly #fetched = new Map<string, Promise<string>>();

  constructor(workspace: Workspace, { path, connection }: Pick<LakeSource, 'path' | 'connection'>) {
    this.workspace = workspace;
    this.root = isS3Url(path) ? path.replace(/\/+$/, '') : resolve(workspace.dir, withoutFileScheme(path));
    this.label = connection === undefined ? path : `${path} (connection ${quote(connection)})`;
    this.#connection = connection;
    const scheme = isS3Url(path) ? undefined : schemeOf(withoutFileScheme(path));
    if (scheme) {
      throw new HindcastError(
        `Hindcast does not read ${scheme}:// URLs. A table must be on this machine, or in an S3-compatible store at an s3:// URL.`,
      );
    }
  }

  /** An error about the table. `fault` follows its name. */
  refusal(fault: string): HindcastError {
    return new HindcastError(`${this.label} ${fault}`);
  }

  /** The location of a file that the table's metadata names by a full path or URI. */
  locate(uri: string): string {
    if (isS3Url(uri)) return uri;
    const path = withoutFileScheme(uri);
    // Whoever can write to a bucket must not be able to make Hindcast read this machine's files.
    if (path.startsWith('/') && !isS3Url(this.root)) return path;
    throw this.refusal(`has a file in another kind of storage, which Hindcast does not read: ${uri}`);
  }

  /** What lies directly in a folder. It is empty if there is no such folder. */
  async list(folder: string): Promise<ListedPart[]> {
    if (isS3Url(folder)) {
      const objects = await (await openS3(this.workspace, this.#connection)).list(`${folder}/`, true);
      return objects.map(({ key, fingerprint }) => ({ name: posix.basename(key), fingerprint }));
    }
    try {
      return (existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder) : [])
        .sort()
        .flatMap((name) => {
          const stat = statSync(`${folder}/${name}`, { bigint: true, throwIfNoEntry: false });
          return stat ? { name, fingerprint: `${stat.size} ${stat.ino} ${stat.mtimeNs}` } : [];
        });
    } catch (error) {
      throw cannotOpen(this.label, error);
    }
  }

  /** The path of a file on this machine. An object is downloaded once. */
  fetch(location: string): Promise<string> {
    const path = this.#fetched.get(location) ?? this.#fetchAnew(location);
    this.#fetched.set(location, path);
    return path;
  }

  async bytes(location: string): Promise<Buffer> {
    const path = await this.fetch(location);
    try {
      return readFileSync(path);
    } catch (error) {
      throw cannotOpen(location, error);
    }
  }

  async text(location: string): Promise<string> {
    const bytes = await this.bytes(location);
    try {
      return (bytes.toString('hex', 0, 2) === '1f8b' ? gunzipSync(bytes) : bytes).toString();
    } catch {
      throw this.refusal(`has a damaged gzip file: ${location}`);
    }
  }

  async #fetchAnew(location: string): Promise<string> {
    if (!isS3Url(location)) {
      if (existsSync(location)) return location;
      throw this.refusal(`lacks its file ${location}. If it was cleaned up just now, run the command again.`);
    }
    const path = this.workspace.scratchPath();
    await (await openS3(this.workspace, this.#connection)).download(location, path);
    return path;
  }
}

export const withoutFileScheme = (uri: string): string => uri.replace(/^file:(\/\/(localhost)?(?=\/))?/, '');
