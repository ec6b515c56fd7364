import { describeEntity, describePipeline } from '../definitions/description/describe-model.js';
import { describeService } from '../definitions/description/describe-service.js';
import { describeView } from '../definitions/description/describe-view.js';
import { type ObjectDescription, valuesOf } from '../definitions/description/description.js';
import type { Model, View } from '../definitions/model.js';
import { valueFields } from '../definitions/model.js';
import { predecessors } from '../definitions/renames.js';

/** A change to one setting, named by its path in the YAML. `before` or `after` is absent if it is not set then. */
export interface FieldChange {
  readonly field: string;
  readonly before?: string;
  readonly after?: string;
}

export interface Difference {
  readonly action: 'add' | 'change' | 'remove';
  readonly kind: 'entity' | 'table' | 'event log' | 'feature service' | 'pipeline' | 'online store' | 'project';
  readonly name: string;
  readonly renamedFrom?: string;
  readonly fields: readonly FieldChange[];
}

/** An object's settings as text, each under its path in the YAML, such as `features.tier.column`. */
type Fields = ReadonlyMap<string, string>;

/** An object that does not exist has no fields. */
function fieldsOf(object: ObjectDescription | undefined): Fields {
  const values = valuesOf(object?.settings ?? []).filter(([, value]) => value !== undefined);
  return new Map(values.map(([path, value]) => [path, typeof value === 'string' ? value : JSON.stringify(value)]));
}

/** Results list features, lookups and keys in the order of their declaration, so reordering them is a change. */
function orderChange(before: Fields, after: Fields): FieldChange[] {
  const ordered = /^(keys|features|columns|aggregations|inputs|derived)\.[^.]+$|^lookups\.[^.]+\.features\./;
  const order = (fields: Fields, other: Fields): string =>
    [...fields.keys()]
      .filter((path) => ordered.test(path) && other.has(path))
      .map((path) => path.slice(path.lastIndexOf('.') + 1))
      .join(', ');
  const [was, is] = [order(before, after), order(after, before)];
  return was === is ? [] : [{ field: 'order', before: was, after: is }];
}

function fieldChanges(before: Fields, after: Fields): FieldChange[] {
  const changed = [...new Set([...after.keys(), ...before.keys()])].filter((at) => before.get(at) !== after.get(at));
  return [
    ...changed.map((field) => ({ field, before: before.get(field), after: after.get(field) })),
    ...orderChange(before, after),
  ];
}

function differences<T extends { readonly name: string }>(
  before: readonly T[],
  after: readonly T[],
  kindOf: (object: T) => Difference['kind'],
  compare: (before: T | undefined, after: T | undefined) => FieldChange[],
): Difference[] {
  const earlier = predecessors(before, after);
  const kept = after.flatMap((object): Difference[] => {
    const was = earlier.get(object.name);
    const renamedFrom = was?.name === object.name ? undefined : was?.name;
    const fields = compare(was, object);
    if (was && fields.length === 0 && renamedFrom === undefined) return [];
    return [{ action: was ? 'change' : 'add', kind: kindOf(object), name: object.name, renamedFrom, fields }];
  });
  const removed = before.filter((object) => ![...earlier.values()].includes(object));
  return [
    ...kept,
    ...removed.map(
      (was): Difference => ({ action: 'remove', kind: kindOf(was), name: was.name, fields: compare(was, undefined) }),
    ),
  ];
}

export function kindOfView(view: View): Difference['kind'] {
  return view.kind === 'table' ? 'table' : 'event log';
}

/** Compares two versions of a view. A renamed feature is compared with the feature that had its old name. */
function compareViews(before: View | undefined, after: View | undefined): FieldChange[] {
  const viewFields = (view: View | undefined): Fields => fieldsOf(view && describeView(view));
  if (!before || !after) return fieldChanges(viewFields(before), viewFields(after));
  const section = after.kind === 'table' ? 'features' : 'columns';
  const renames = [...predecessors(valueFields(before), valueFields(after))].filter(([name, was]) => name !== was.name);
  const moved = (path: string): string => {
    const [first, old, ...rest] = path.split('.');
    const [name] = renames.find(([, was]) => first === section && was.name === old) ?? [];
    return name === undefined ? path : [first, name, ...rest].join('.');
  };
  const was = new Map([...viewFields(before)].map(([path, value]) => [moved(path), value]));
  return [
    ...(before.kind === after.kind ? [] : [{ field: 'kind', before: kindOfView(before), after: kindOfView(after) }]),
    ...renames.map(([name, field]) => ({ field: `${section}.${name}.name`, before: field.name, after: name })),
    ...fieldChanges(was, viewFields(after)),
  ];
}

export const EMPTY_MODEL: Model = { entities: [], views: [], services: [], pipelines: [] };

export function diffModels(before: Model, after: Model): Difference[] {
  const compareBy =
    <T extends object>(describe: (object: T, model: Model) => ObjectDescription) =>
    (was: T | undefined, is: T | undefined): FieldChange[] =>
      fieldChanges(fieldsOf(was && describe(was, before)), fieldsOf(is && describe(is, after)));
  return [
    ...differences(before.entities, after.entities, () => 'entity', compareBy(describeEntity)),
    ...differences(before.views, after.views, kindOfView, compareViews),
    ...differences(before.services, after.services, () => 'feature service', compareBy(describeService)),
    ...differences(before.pipelines, after.pipelines, () => 'pipeline', compareBy(describePipeline)),
  ];
}
