import { randomUUID } from 'node:crypto';
import { changesBasis, type Migration } from '../compiler/tables/migration.js';
import type { View } from '../definitions/model.js';
import { type Applied, type Lineage, lineageOf } from '../registry/registry.js';

/** A view's lineage after an apply. `kept` is the migration that carries its online rows over, if they are kept. */
export function nextLineage(applied: Applied | undefined, view: View, kept: Migration | undefined): Lineage {
  const earlier = kept && lineageOf(applied, kept.before.name);
  if (!earlier) return [view.name, randomUUID(), 0];
  const [, id, earlierBasis, earlierAdded = []] = earlier;
  const aggregations = view.kind === 'events' ? view.features : [];
  const gains = aggregations.some(({ name }) => !kept.online.has(name));
  const basis = gains || changesBasis(kept) ? earlierBasis + 1 : earlierBasis;
  const added = aggregations.flatMap(({ name }): [string, number][] => {
    const origin = kept.online.get(name);
    const since = origin ? earlierAdded.find(([other]) => other === origin.name)?.[1] : basis;
    return since === undefined ? [] : [[name, since]];
  });
  return added.length > 0 ? [view.name, id, basis, added] : [view.name, id, basis];
}
