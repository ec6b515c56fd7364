import type { History } from '../compiler/tables/history.js';
import type { View } from '../definitions/model.js';
import type { Project, Workspace } from '../engine/workspace.js';
import type { Part } from '../files/raw-rows.js';
import type { Problem } from '../shared/problem.js';
import type { ValueType } from '../values/value-type.js';

/** All the rows and columns of a source, for which there is no definition yet. */
export interface Inspected {
  /** How messages name it. */
  readonly label: string;
  readonly parts: readonly Part[];
  /** Set if the source declares the types of its columns, and the parts do not show them. */
  readonly types?: readonly { readonly column: string; readonly type: ValueType }[];
  readonly primaryKey?: readonly string[];
}

/** Reads one kind of source. What is known without reading it is its `SourceKind`, in `src/definitions/sources/`. */
export interface SourceReader<S> {
  /** The view's rows as the source holds them now. A reader that keeps a copy first brings it up to date. */
  open(workspace: Workspace, view: View, source: S, openOther: (other: View) => Promise<History>): Promise<History>;
  /** Finds where the definition does not match the source, before `plan` and `apply`. It reads no rows. */
  check?(project: Project, view: View, source: S): Promise<Problem[]>;
  /** Opens the source for `infer`. It makes no table. */
  inspect?(workspace: Workspace, source: S): Promise<Inspected>;
}
