import type { Lookup, Output } from './model.js';

// A lookup takes a key from an earlier lookup of its service when the key's column is named as one of that lookup's
// outputs. The model has no other mark of a chain, so a lookup whose source is left out reads the caller's column.

/** An output that a later lookup takes as a key. */
export interface KeySource {
  /** The index of the lookup that gives it. */
  readonly index: number;
  readonly lookup: Lookup;
  readonly output: Output;
}

/** Where the lookup at `index` gets its key column `name`. Undefined if the caller supplies it. */
export function keySource(lookups: readonly Lookup[], index: number, name: string): KeySource | undefined {
  for (const [earlier, lookup] of lookups.slice(0, index).entries()) {
    const output = lookup.outputs.find((one) => one.name === name);
    if (output) return { index: earlier, lookup, output };
  }
  return undefined;
}

/** The outputs that the lookup at `index` takes as keys. */
export function keySources(lookups: readonly Lookup[], index: number): KeySource[] {
  return (lookups[index]?.keys ?? []).flatMap(({ name }) => keySource(lookups, index, name) ?? []);
}

export function isChained(lookups: readonly Lookup[]): boolean {
  return lookups.some((_, index) => keySources(lookups, index).length > 0);
}

/**
 * Groups a service's lookups into rounds, each with its index in the service. A round needs only the caller's columns
 * and the outputs of the rounds before it. Without a chain there is one round, and without lookups none.
 */
export function inRounds<T extends { readonly lookup: Lookup }>(items: readonly T[]): (T & { index: number })[][] {
  const lookups = items.map(({ lookup }) => lookup);
  const depths: number[] = [];
  const rounds: (T & { index: number })[][] = [];
  for (const [index, item] of items.entries()) {
    const depth = Math.max(0, ...keySources(lookups, index).map((source) => (depths[source.index] ?? 0) + 1));
    depths.push(depth);
    rounds[depth] = [...(rounds[depth] ?? []), { ...item, index }];
  }
  return rounds;
}

/**
 * Cuts lookups down to the outputs that are wanted, and those that give the keys of a lookup that stays. A lookup
 * with no output left is dropped.
 */
export function narrowLookups(
  lookups: readonly Lookup[],
  isWanted: (output: Output, lookup: Lookup) => boolean,
): Lookup[] {
  const kept: Lookup[] = [];
  const isKey = ({ name }: Output): boolean => kept.some(({ keys }) => keys.some((key) => key.name === name));
  for (const lookup of lookups.toReversed()) {
    const outputs = lookup.outputs.filter((output) => isWanted(output, lookup) || isKey(output));
    if (outputs.length > 0) kept.unshift({ ...lookup, outputs });
  }
  return kept;
}
