import { quote } from '../../shared/wording.js';
import { isInteger, KEY_TYPES, type ValueType } from '../../values/value-type.js';
import { type Draft, Notes } from '../draft.js';
import { keyNames, objectNames } from '../valid-names.js';
import { documented } from './documented.js';
import type { FeastProject, FeastView } from './project.js';
import { typeFromFeast } from './value-types.js';

export interface ImportedEntity {
  readonly draft: Draft;
  /** The join key's name in Feast, and in Hindcast. */
  readonly joinKey: string;
  readonly key: string;
}

/** An entity's own type is often unset. Feast then infers one for each view that has the entity. */
function keyType({ entities, views }: FeastProject, joinKey: string, notes: Notes): ValueType {
  const columnsOf = (some: readonly FeastView[]) =>
    some.flatMap((view) => view.entityColumns.filter(({ name }) => name === joinKey));
  const declared = [
    ...entities.filter((entity) => (entity.joinKey || entity.name) === joinKey),
    // For a label view Feast infers nothing, and records text if the entity has no type.
    ...columnsOf(views.filter((view) => view.conflictPolicy === undefined)),
  ];
  const types = [...new Set(declared.flatMap(({ valueType }) => typeFromFeast(valueType)?.type ?? []))].sort();
  const [first] = types;
  if (types.length > 1 && types.every(isInteger)) return 'int64';
  if (first && types.length === 1 && KEY_TYPES.some((type) => type === first)) return first;
  const reason =
    first === undefined
      ? 'The registry gives it no type'
      : `It is ${types.join(' and ')} in Feast, which ${types.length > 1 ? 'one' : 'a'} key cannot be`;
  notes.todo(`The key ${quote(joinKey)} is declared as a string. ${reason}. Check that a string fits the data.`);
  return 'string';
}

/** The project's entities, by their names in Feast. */
export function importEntities(project: FeastProject): Map<string, ImportedEntity> {
  const nameOf = objectNames(
    project.entities.map(({ name }) => name),
    'entity',
  );
  const keyOf = keyNames(project.entities.map(({ name, joinKey }) => joinKey || name));
  return new Map(
    project.entities.map((entity) => {
      const notes = new Notes(`entity ${entity.name}`);
      const joinKey = entity.joinKey || entity.name;
      const [name, key] = [nameOf(entity.name), keyOf(joinKey)];
      notes.renamed(entity.name, name);
      if (key !== joinKey) {
        notes.differs(
          `A key cannot be named ${quote(joinKey)}, so it is ${key}. Sources and feature services still read the old name, and a request that lists features needs the new one.`,
        );
      }
      const spec = { ...documented(entity, notes), keys: { [key]: keyType(project, joinKey, notes) } };
      return [entity.name, { draft: { section: 'entities', name, spec, notes }, joinKey, key }];
    }),
  );
}
