// No process lives long enough for the embedded engine's background merges, so a load merges parts itself. A part is
// merged only with others that add at least half to its size, so a row is rewritten a logarithmic number of times.

/** A run of this many parts of like size is merged. */
const PARTS_IN_A_RUN = 6;

/**
 * The parts to merge after a load. In order of size, parts form runs, in which each has at most twice the rows of all
 * before it. Only a run that holds one of the `added` parts is merged, so a small load never pays for large parts.
 */
export function partsToMerge<P extends { readonly rows: number }>(held: readonly P[], added: readonly P[]): P[] {
  const runs: { parts: P[]; rows: number }[] = [];
  for (const part of [...held, ...added].toSorted((a, b) => a.rows - b.rows)) {
    const run = runs.at(-1);
    if (run && part.rows <= 2 * run.rows) {
      run.parts.push(part);
      run.rows += part.rows;
    } else runs.push({ parts: [part], rows: part.rows });
  }
  return runs
    .filter(({ parts }) => parts.length >= PARTS_IN_A_RUN && parts.some((part) => added.includes(part)))
    .flatMap(({ parts }) => parts);
}
