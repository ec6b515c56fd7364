import { describeModel } from '../../definitions/description/describe-model.js';
import { type ObjectDescription, type ObjectKind, startingWith } from '../../definitions/description/description.js';
import { findNamed, type Model } from '../../definitions/model.js';
import type { FeatureStore } from '../../feature-store.js';
import { aligned } from '../print.js';

const KIND_ORDER: Record<ObjectKind, number> = { entity: 0, table: 1, events: 2, service: 3, pipeline: 4 };

/** `describe` prints these keys first. Any other key follows them. */
const FIRST_KEYS = [
  'description',
  'owner',
  'tags',
  'entities',
  'keys',
  'timestamp',
  'created_timestamp',
  'source',
  'online',
];

/** Everything in a model, in the order in which `list` and `describe` print it. */
function objectsByKind(model: Model): ObjectDescription[] {
  return describeModel(model).sort((a, b) => KIND_ORDER[a.kind] - KIND_ORDER[b.kind]);
}

/** An object as `describe` prints it. */
function descriptionText({ kind, name, settings }: ObjectDescription): string {
  const keys = startingWith(FIRST_KEYS, settings).flatMap(({ key, text }) => (text ? [[key, text]] : []));
  const sections = settings.flatMap(({ section }) =>
    section && section.rows.length > 0 ? [`\n${section.title}\n${aligned(section.rows, '  ')}`] : [],
  );
  return [`${kind} ${name}`, aligned(keys, '  '), ...sections].filter(Boolean).join('\n');
}

/** The kind, name and description of every object, as `list` shows them. */
export function listedObjects(model: Model): { kind: string; name: string; description?: string }[] {
  return objectsByKind(model).map(({ kind, definition: { name, description } }) => ({ kind, name, description }));
}

/** What `describe` prints, as JSON and as text. Objects of different kinds may share a name, so there can be several. */
export async function describeNamed(
  store: FeatureStore,
  name: string,
): Promise<{ definitions: object[]; text: string }> {
  const objects = objectsByKind(await store.definitions());
  findNamed(
    objects.map(({ definition }) => definition),
    name,
    'name',
  );
  const named = objects.filter(({ definition }) => definition.name === name);
  const derivedPath = named.some(({ kind }) => kind === 'service') ? await store.derivedPath(name) : undefined;
  const hasPath = (kind: ObjectKind): boolean => kind === 'service' && derivedPath !== undefined;
  const where =
    derivedPath && 'reason' in derivedPath ? `by ClickHouse, because ${derivedPath.reason}` : "in the server's process";
  const note = `\n\nWhen served, the derived features are computed ${where}.`;
  return {
    definitions: named.map(({ kind, definition }) => ({ ...definition, kind, ...(hasPath(kind) && { derivedPath }) })),
    text: named.map((object) => descriptionText(object) + (hasPath(object.kind) ? note : '')).join('\n\n'),
  };
}
