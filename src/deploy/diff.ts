import { entityFields, type Fields, pipelineFields, serviceFields, viewFields } from '../definitions/flatten.js';
import type { Model, View } from '../definitions/model.js';
import { valueFields } from '../definitions/model.js';
import { predecessors } from '../definitions/renames.js';

/** One setting, by its path in the YAML. A side is absent where the setting is. */
export interface FieldChange {
  readonly field: string;
  readonly before?: string;
  readonly after?: string;
}

export interface Difference {
  readonly action: 'add' | 'change' | 'remove';
  readonly kind: 'entity' | 'table' | 'event log' | 'feature service' | 'pipeline' | 'online store';
  readonly name: string;
  readonly renamedFrom?: string;
  readonly fields: readonly FieldChange[];
}

const NONE: Fields = new Map();

/** Features, lookups and keys come out in the order that they are declared in, so a new order is a change. */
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

export function fieldChanges(before: Fields, after: Fields): FieldChange[] {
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

function by<T>(flatten: (object: T) => Fields): (before: T | undefined, after: T | undefined) => FieldChange[] {
  return (before, after) => fieldChanges(before ? flatten(before) : NONE, after ? flatten(after) : NONE);
}

export function kindOfView(view: View): Difference['kind'] {
  return view.kind === 'table' ? 'table' : 'event log';
}

/** As for any object, but a renamed feature is compared with its earlier self. */
function compareViews(before: View | undefined, after: View | undefined): FieldChange[] {
  if (!before || !after) return by(viewFields)(before, after);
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
  return [
    ...differences(before.entities, after.entities, () => 'entity', by(entityFields)),
    ...differences(before.views, after.views, kindOfView, compareViews),
    ...differences(before.services, after.services, () => 'feature service', by(serviceFields)),
    ...differences(before.pipelines, after.pipelines, () => 'pipeline', by(pipelineFields)),
  ];
}
