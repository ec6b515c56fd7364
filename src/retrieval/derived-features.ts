import { withDerived } from '../compiler/expressions/derived.js';
import type { Service } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { Relation } from '../sql/relation.js';

/** Adds a service's derived features to a relation, so that an error in one of them will name it. */
export function addDerived({ suspects }: Workspace, relation: Relation, service: Service): Relation {
  for (const [index, { name }] of service.derived.entries()) {
    const upToHere = { ...service, derived: service.derived.slice(0, index + 1) };
    suspects.add(`the derived feature ${name}`, () => withDerived(relation, upToHere).from);
  }
  return withDerived(relation, service);
}
