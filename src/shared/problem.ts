/** The path to a node in the YAML: `['tables', 'user_stats', 'entities', 0]`. */
export type Path = readonly (string | number)[];

/** A mistake in the definitions. The message says what is wrong and what to do. */
export interface Problem {
  readonly path: Path;
  readonly message: string;
  /** Marks the key at the path rather than its value. */
  readonly onKey?: boolean;
  /** The name that could not be found. It lets an error that only follows from an earlier one be dropped. */
  readonly missing?: string;
}

export type Report = (problem: Problem) => void;
