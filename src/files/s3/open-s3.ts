import { connectionKindsOf, connectionSettings } from '../../definitions/connections.js';
import type { Project } from '../../engine/workspace.js';
import { quote } from '../../shared/wording.js';
import type { S3Store } from './s3-store.js';

/** By config, which a project shares with its workspaces, so that they share sockets and temporary keys too. */
const opened = new WeakMap<Project['config'], Map<string | undefined, S3Store>>();

/** The store behind a connection, or with none, the one that the usual AWS variables and files describe. */
export async function openS3(project: Project, connection: string | undefined): Promise<S3Store> {
  const { S3Store } = await import('./s3-store.js');
  const stores = opened.get(project.config) ?? new Map<string | undefined, S3Store>();
  opened.set(project.config, stores);
  const known = stores.get(connection);
  if (known) return known;
  const settings = connection === undefined ? {} : connectionSettings(project.config, connection, 's3');
  const label = connection === undefined ? 'the AWS variables' : `the connection ${quote(connection)}`;
  const store = new S3Store(label, settings, project.signal);
  project.onClose(async () => store.close());
  stores.set(connection, store);
  return store;
}

/** The store for a URL that is given to a command: the project's S3 connection, if it has exactly one. */
export function openDefaultS3(project: Project): Promise<S3Store> {
  const names = [...connectionKindsOf(project.config)].flatMap(([name, kind]) => (kind === 's3' ? name : []));
  return openS3(project, names.length === 1 ? names[0] : undefined);
}
