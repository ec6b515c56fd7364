import { outputName } from '../definitions/feature-selection.js';
import type { CallerColumn } from '../definitions/service-columns.js';
import type { Selected } from '../retrieval/select.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import type { Frame } from './frame.js';

export interface ShownColumns {
  /**
   * The columns of a response, as indexes into this list: the caller's columns, the features, the derived features, the
   * stage outputs.
   */
  readonly places: readonly number[];
  /** Throws if a caller's column has the name of an output, because its values would be silently ignored. */
  refuseClashes(entities: Frame): void;
}

/** Chooses and orders a response's columns. Keys come first, even if excluded. Features follow the caller's `order`. */
export function shownColumns(
  { service, pipeline, fullFeatureNames }: Selected,
  read: readonly CallerColumn[],
  order: readonly string[],
): ShownColumns {
  const references = order.map((reference) => reference.trim());
  const features = service.lookups.flatMap((lookup) =>
    lookup.outputs.map((output) => {
      const role = `${lookup.from}:${output.feature}`;
      const rank = references.findIndex((reference) => reference === role || reference === `${lookup.from}:*`);
      return { name: outputName(lookup, output, fullFeatureNames), role, rank };
    }),
  );
  const added = [
    ...features,
    ...service.derived.map(({ name }) => ({ name, role: 'a derived feature', rank: order.length })),
    ...(pipeline?.outputs ?? []).map((name) => ({ name, role: 'a stage output', rank: order.length })),
  ];
  const all = [...read.map(({ name, role, use }) => ({ name, role, rank: use === 'key' ? -3 : -2 })), ...added];
  const clash = (name: string, first: string, second: string): HindcastError => {
    const hint = fullFeatureNames ? 'Rename one.' : 'Rename one, or ask for full feature names.';
    return new HindcastError(`two outputs are named ${quote(name)}: ${first}, and ${second}. ${hint}`);
  };
  const roles = new Map<string, string>();
  for (const { name, role } of all) {
    const first = roles.get(name);
    if (first !== undefined) throw clash(name, first, role);
    roles.set(name, role);
  }
  for (const { name } of read) roles.delete(name);
  return {
    places: [...all.entries()]
      .filter(([place, { name }]) => read[place]?.use === 'key' || !service.exclude.includes(name))
      .sort(([, a], [, b]) => a.rank - b.rank)
      .map(([place]) => place),
    refuseClashes(entities) {
      for (const name in entities.columns) {
        const role = roles.get(name);
        if (role !== undefined) throw clash(name, `a column of ${entities.label}`, role);
      }
    },
  };
}
