import { type Duration, formatDuration } from '../../shared/duration.js';
import type { Typed } from '../../values/value-type.js';
import type { Documented } from '../model.js';

// The one description of the model that `plan`, `describe` and the catalog all print. To show a new YAML key in all
// three, add `setting(key, value)` to the list of its object in this folder.

export type ObjectKind = 'entity' | 'table' | 'events' | 'service' | 'pipeline';

/** Identifies an object. Objects of different kinds may share a name. */
export interface ObjectName {
  readonly kind: ObjectKind;
  readonly name: string;
}

/** A value under its path in the YAML, such as `features.tier.column`. An undefined value means that it is not set. */
export type PathValue = readonly [path: string, value: unknown];

/** A line at the top of an object's page in the catalog. One with neither text nor links is left out. */
export interface Fact {
  readonly label: string;
  readonly text?: string;
  readonly links?: readonly ObjectName[];
}

export interface FeatureDescription extends Typed, Documented {
  /** How it is computed or looked up, in words. */
  readonly formula?: string;
  /** The table or event log that holds its values, and its name there. A derived feature has none. */
  readonly origin?: { readonly view: ObjectName; readonly feature: string };
}

/** One YAML key of an object, in each form in which it is shown. Leave a form out to keep the key out of that output. */
export interface Setting {
  readonly key: string;
  /** For `plan`, which compares these values before and after a change. */
  readonly values: readonly PathValue[];
  /** For `describe`: the text beside the key. */
  readonly text?: string;
  /** For `describe`: a titled table below the keys. */
  readonly section?: { readonly title: string; readonly rows: readonly (readonly string[])[] };
  /** For the catalog: a labelled line. */
  readonly fact?: Fact;
  /** For the catalog: a card for each feature. */
  readonly features?: readonly FeatureDescription[];
  /** For the catalog: a numbered list of a pipeline's stages. */
  readonly stages?: readonly string[];
}

/** Where a view's rows come from. Views that read the same data have the same `id`. */
export interface SourceName {
  readonly id: string;
  readonly label: string;
}

export interface ObjectDescription extends ObjectName {
  readonly definition: Documented & { readonly name: string };
  /** In the order in which `plan` lists them. */
  readonly settings: readonly Setting[];
  readonly source?: SourceName;
  /** The objects that data flows from and to. A service lists them, and so does a log that regroups another. */
  readonly reads?: readonly ObjectName[];
  readonly feeds?: readonly ObjectName[];
}

/** A key with one value, which all three outputs show. The default label of `valid_until` is "Valid until". */
export function setting(key: string, text: string | undefined, label = labelOf(key)): Setting {
  return { key, values: [[key, text]], text, fact: { label, text } };
}

function labelOf(key: string): string {
  return key.charAt(0).toUpperCase() + key.slice(1).replaceAll('_', ' ');
}

/** Moves the settings with these keys to the front, in this order. The others keep their order. */
export function startingWith(keys: readonly string[], settings: readonly Setting[]): Setting[] {
  const first = keys.flatMap((wanted) => settings.filter(({ key }) => key === wanted));
  return [...first, ...settings.filter(({ key }) => !keys.includes(key))];
}

export function under(prefix: string, values: readonly PathValue[]): PathValue[] {
  return values.map(([path, value]) => [`${prefix}.${path}`, value]);
}

/** A list as YAML writes it on one line. */
export function listText(items: readonly string[]): string {
  return `[${items.join(', ')}]`;
}

export function durationText(length: Duration | undefined): string | undefined {
  return length === undefined ? undefined : formatDuration(length);
}

/** Each tag as one word: `pii` from a list of tags, or `pii=none` from a map. */
export function tagWords({ tags = [] }: Documented): string[] {
  return Object.entries(tags).map(([key, value]) => (Array.isArray(tags) ? value : `${key}=${value}`));
}

/** The keys that any object or feature can have. They have no `fact`, since the catalog shows them in a heading. */
export function documentation(object: Documented): Setting[] {
  const { description, owner, tags } = object;
  return [
    { key: 'description', values: [['description', description]], text: description },
    { key: 'owner', values: [['owner', owner]], text: owner },
    { key: 'tags', values: [['tags', tags]], text: tagWords(object).join(', ') },
  ];
}

export function valuesOf(settings: readonly Setting[]): PathValue[] {
  return settings.flatMap(({ values }) => values);
}
