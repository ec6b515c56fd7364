import type { Path, Report } from '../shared/problem.js';
import { quote } from '../shared/wording.js';
import { type Model, type View, valueFields } from './model.js';

interface Renamable {
  readonly name: string;
  readonly renamedFrom?: string;
}

/**
 * Maps each object's new name to its previous definition. `renamed_from` takes effect only while the new name has not
 * been applied yet, so it can stay in the YAML. A new object can take the old name in the same apply.
 */
export function predecessors<T extends Renamable>(before: readonly T[], after: readonly T[]): Map<string, T> {
  const unclaimed = new Map(before.map((object) => [object.name, object]));
  const renames = after.filter(({ name, renamedFrom }) => renamedFrom !== undefined && !unclaimed.has(name));
  const pairs = new Map<string, T>();
  const claim = (name: string, earlierName = name): void => {
    const earlier = unclaimed.get(earlierName);
    if (!earlier || pairs.has(name)) return;
    pairs.set(name, earlier);
    unclaimed.delete(earlierName);
  };
  for (const { name, renamedFrom } of renames) claim(name, renamedFrom);
  for (const { name } of after) claim(name);
  return pairs;
}

/** The model without `renamedFrom`, which the registry does not store. */
export function withoutRenames(model: Model): Model {
  const plain = <T extends Renamable>(object: T): T => ({ ...object, renamedFrom: undefined });
  const views = model.views.map(
    (view): View =>
      view.kind === 'table'
        ? plain({ ...view, features: view.features.map(plain) })
        : plain({ ...view, columns: view.columns.map(plain) }),
  );
  return { ...model, views };
}

function checkClaims<T extends Renamable>(objects: readonly T[], pathOf: (object: T) => Path, report: Report): void {
  for (const object of objects) {
    if (object.renamedFrom === undefined) continue;
    const first = objects.find(({ renamedFrom }) => renamedFrom === object.renamedFrom) ?? object;
    const source = objects.find(({ name }) => name === object.renamedFrom);
    const path = [...pathOf(object), 'renamed_from'];
    if (first !== object) {
      const message = `${quote(first.name)} is also renamed from ${quote(object.renamedFrom)}. Only one can have its data.`;
      report({ path, message });
    } else if (source?.renamedFrom !== undefined) {
      const message = `${quote(source.name)} is both the old name here and the new name of ${quote(source.renamedFrom)}. Apply one rename at a time.`;
      report({ path, message });
    }
  }
}

/** Reports ambiguous renames. */
export function checkRenames(views: readonly View[], report: Report): void {
  const pathOf = (view: View): Path => [view.kind === 'table' ? 'tables' : 'events', view.name];
  checkClaims(views, pathOf, report);
  for (const view of views) {
    const section = view.kind === 'table' ? 'features' : 'columns';
    checkClaims(valueFields(view), ({ name }) => [...pathOf(view), section, name], report);
  }
}
