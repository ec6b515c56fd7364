import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { isInteger, type Typed } from '../values/value-type.js';
import { type KeySource, keySource } from './lookup-chain.js';
import type { Lookup } from './model.js';
import type { LookupSpec } from './schema.js';

/** A lookup that was resolved, with its place among the service's `lookups` in the YAML. */
export interface PlacedLookup {
  readonly lookup: Lookup;
  readonly spec: LookupSpec;
  readonly place: number;
}

/** Says so if an earlier lookup gives a key in a type that the key cannot take. */
export function keyTypeProblem({ from }: Lookup, key: Typed, { lookup, output }: KeySource): string | undefined {
  if (output.type === key.type || (isInteger(output.type) && isInteger(key.type))) return undefined;
  return `${quote(key.name)} is ${output.type} as ${lookup.from}:${output.feature}, and ${key.type} as a key of ${from}. Declare both with one type, or name another column in "lookup_key".`;
}

/** Whether the lookup at `index` needs an output of the one at `target`, directly or through others, in any order. */
function dependsOn(lookups: readonly Lookup[], index: number, target: number): boolean {
  const reached = new Set([index]);
  for (const at of reached) {
    for (const { name } of lookups[at]?.keys ?? []) {
      const source = keySource(lookups, lookups.length, name);
      if (source) reached.add(source.index);
    }
  }
  return reached.has(target);
}

function orderProblem(placed: readonly PlacedLookup[], index: number, { name }: Typed): string | undefined {
  const lookups = placed.map(({ lookup }) => lookup);
  const source = keySource(lookups, lookups.length, name);
  if (!source) return undefined;
  const rename = `If the caller sends ${quote(name)}, give the output another name with "rename".`;
  if (source.index === index) return `${quote(name)} is both a key and an output of this lookup. ${rename}`;
  const other = `${source.lookup.from} (lookup ${(placed[source.index]?.place ?? 0) + 1})`;
  return dependsOn(lookups, source.index, index)
    ? `${quote(name)} is an output of ${other}, which needs an output of this lookup, so the keys form a cycle. ${rename}`
    : `${quote(name)} is an output of ${other}, which comes later. Move that lookup above this one. ${rename}`;
}

/**
 * Reports each key that an earlier lookup gives with another type, and each `lookup_key` that names an output of its
 * own lookup or a later one. Returns the names of the second kind.
 */
export function checkChain(placed: readonly PlacedLookup[], path: Path, report: Report): Set<string> {
  const lookups = placed.map(({ lookup }) => lookup);
  const misplaced = new Set<string>();
  for (const [index, { lookup, spec, place }] of placed.entries()) {
    const named = spec.lookup_key !== undefined;
    for (const [part, key] of lookup.keys.entries()) {
      const source = keySource(lookups, index, key.name);
      const message = source ? keyTypeProblem(lookup, key, source) : named && orderProblem(placed, index, key);
      if (!message) continue;
      const within = Array.isArray(spec.lookup_key) ? ['lookup_key', part] : [named ? 'lookup_key' : 'from'];
      report({ path: [...path, 'lookups', place, ...within], message });
      if (!source) misplaced.add(key.name);
    }
  }
  return misplaced;
}
