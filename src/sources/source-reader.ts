import type { History } from '../compiler/tables/history.js';
import type { View } from '../definitions/model.js';
import type { Project, Workspace } from '../engine/workspace.js';
import type { Problem } from '../shared/problem.js';

/** Reads one kind of source. What is known without reading it is its `SourceKind`, in `src/definitions/sources/`. */
export interface SourceReader<S> {
  /** The view's rows as the source holds them now. A reader that keeps a copy first brings it up to date. */
  open(workspace: Workspace, view: View, source: S): Promise<History>;
  /** Finds where the definition does not match the source, before `plan` and `apply`. It reads no rows. */
  check?(project: Project, view: View, source: S): Promise<Problem[]>;
}
