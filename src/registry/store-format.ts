import { AGGREGATION_FUNCTIONS } from '../aggregations/function-table.js';
import { hasRowExpressions } from '../definitions/computed-fields.js';
import { isChained } from '../definitions/lookup-chain.js';
import { hasChecks, isLive, type Model, valueFields } from '../definitions/model.js';
import { SOURCE_KIND_NAMES } from '../definitions/sources/source-kinds.js';
import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import { itemType, VALUE_TYPES, type ValueType } from '../values/value-type.js';
import type { RenamedReads } from './followed-renames.js';

/** The newest format of the registry's rows, and of the layout of the project's other tables, that this release reads. */
export const STORE_FORMAT = 3;

function typesOf({ entities, views, services }: Model): ValueType[] {
  return [
    ...entities.flatMap(({ keys }) => keys),
    ...views.flatMap((view) => [...view.keys, ...valueFields(view), ...view.features]),
    ...services.flatMap(({ inputs, derived }) => [...inputs, ...derived]),
  ].map(({ type }) => type);
}

const sourceKindsOf = ({ views }: Model): string[] => views.map(({ source }) => source.kind);

const functionsOf = ({ views, services }: Model): string[] => [
  ...views.flatMap((view) => (view.kind === 'events' ? view.features.map((feature) => feature.function) : [])),
  ...services.flatMap(({ labelDefinition }) => labelDefinition?.function ?? []),
];

/** Whether any of `used` is missing from `known`, a list of names with spaces between them. */
const goesBeyond = (used: readonly string[], known: string): boolean =>
  used.some((name) => !known.split(' ').includes(name));

/**
 * What a release that knows only format 1 would misread or ignore.
 * New types, kinds of source and aggregation functions are covered already.
 */
const NEEDS_FORMAT_2: readonly ((model: Model) => boolean)[] = [
  (model) => goesBeyond(typesOf(model).map(itemType), 'int32 int64 float32 float64 string bool date timestamp'),
  (model) => goesBeyond(sourceKindsOf(model), 'owned file table query'),
  (model) => goesBeyond(functionsOf(model), 'count sum avg min max stddev variance count_distinct first last'),
  ({ views }) => views.some(({ source }) => source.connection !== undefined),
  ({ views }) => views.some(hasRowExpressions),
  ({ views }) => views.some(({ pushSource }) => pushSource !== undefined),
  ({ views }) => views.some(({ stream }) => stream !== undefined),
  ({ services }) => services.some(({ fullFeatureNames }) => fullFeatureNames),
];

/** The same for a release that knows formats 1 and 2. Add a line here for each new key or option of the model. */
const NEEDS_FORMAT_3: readonly ((model: Model) => boolean)[] = [
  ({ services }) => services.some(({ lookups }) => isChained(lookups)),
  ({ views }) => views.some(isLive),
  ({ views }) => views.some(hasChecks),
  ({ services }) => services.some(({ labelDefinition }) => labelDefinition),
  ({ views }) => views.some((view) => view.kind === 'events' && view.features.some(({ offset }) => offset)),
  ({ services }) => services.some(({ log }) => log),
];

/** The oldest format that holds a model, so that earlier releases can share a store until it uses something new. */
export function storeFormatOf(model: Model, renamedReads?: RenamedReads): number {
  if (NEEDS_FORMAT_3.some((isUsedBy) => isUsedBy(model))) return 3;
  return renamedReads || NEEDS_FORMAT_2.some((isUsedBy) => isUsedBy(model)) ? 2 : 1;
}

/** Refuses a stored model that names something that only a later release knows. `store` names it in the error. */
export function checkKnownNames(store: string, model: Model): void {
  const check = (what: string, used: readonly string[], known: readonly string[]): void => {
    const unknown = used.find((name) => !known.includes(name));
    if (unknown === undefined) return;
    throw new HindcastError(
      `${store} uses the ${what} ${quote(unknown)}, which this Hindcast does not know. Upgrade Hindcast.`,
    );
  };
  check('type', typesOf(model), VALUE_TYPES);
  check('kind of source', sourceKindsOf(model), SOURCE_KIND_NAMES);
  check('aggregation function', functionsOf(model), AGGREGATION_FUNCTIONS);
}
