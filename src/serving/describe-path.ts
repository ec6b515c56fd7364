import { findNamed } from '../definitions/model.js';
import { serviceColumns } from '../definitions/service-columns.js';
import type { Project } from '../engine/workspace.js';
import { requireApplied } from '../registry/registry.js';
import { derivedPath } from './in-process/derived-path.js';

/** Where the feature server computes a service's derived features. */
export type PathDescription =
  { readonly path: 'in-process' } | { readonly path: 'clickhouse'; readonly reason: string };

/** Undefined for a service that has no derived features. */
export async function describePath(project: Project, name: string): Promise<PathDescription | undefined> {
  const service = findNamed((await requireApplied(project)).model.services, name, 'feature service');
  const { derived } = service;
  if (derived.length === 0) return undefined;
  const found = await derivedPath(project.engine, derived, serviceColumns(service).slice(0, -derived.length));
  return found.path === 'in-process' ? { path: found.path } : found;
}
