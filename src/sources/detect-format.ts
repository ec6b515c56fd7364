import { basename } from 'node:path';
import type { Workspace } from '../engine/workspace.js';
import { logFolder } from './delta/delta-log.js';
import { isMetadataFile, metadataFolder } from './iceberg/iceberg-metadata.js';
import { LakeStorage } from './lake/lake-storage.js';

/** The key of `source` for a path or a URL: a table format if its metadata is there, and else plain files. */
export async function detectFormat(
  workspace: Workspace,
  path: string,
  connection: string | undefined,
): Promise<string> {
  if (isMetadataFile(basename(path))) return 'iceberg';
  const storage = new LakeStorage(workspace, { path, connection });
  if ((await storage.list(logFolder(storage))).length > 0) return 'delta';
  const metadata = await storage.list(metadataFolder(storage));
  return metadata.some(({ name }) => isMetadataFile(name)) ? 'iceberg' : 'file';
}
