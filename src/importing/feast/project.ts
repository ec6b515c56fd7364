import { millisecondsOf } from '../protobuf-shape.js';
import type { RegistryFile } from './read-registry.js';
import type {
  FeastAggregation,
  FeastEntity,
  FeastField,
  FeastOnDemandView,
  FeastService,
  FeastSource,
} from './registry-shape.js';

/** The entity that Feast gives a view that has none. */
const DUMMY_ENTITY = '__dummy';

export interface FeastDocumented {
  readonly description: string;
  readonly owner?: string;
  readonly tags: Readonly<Record<string, string>>;
}

/** A feature view, a stream feature view or a label view. */
export interface FeastView extends FeastDocumented {
  readonly name: string;
  readonly noun: string;
  readonly entities: readonly string[];
  readonly entityColumns: readonly FeastField[];
  readonly features: readonly FeastField[];
  /** In milliseconds. Zero is no limit. */
  readonly ttl: number;
  readonly online: boolean;
  readonly offline?: boolean;
  readonly disabled?: boolean;
  readonly enableValidation?: boolean;
  readonly org?: string;
  readonly batch?: FeastSource;
  readonly stream?: FeastSource;
  /** What Python does to the rows of the batch source, or of the stream alone. */
  readonly computed?: 'batch' | 'stream';
  /** It was a `BatchFeatureView`, whose aggregations Feast leaves out of the registry. */
  readonly mayAggregate?: boolean;
  readonly aggregations?: readonly FeastAggregation[];
  readonly timestampField?: string;
  readonly enableTiling?: boolean;
  /** How a label view chooses among the labels of several people. */
  readonly conflictPolicy?: number | string;
}

/** One project of a registry. Each list is sorted by name, so that a registry and its dump give the same repo. */
export interface FeastProject {
  readonly name: string;
  readonly entities: readonly FeastEntity[];
  readonly views: readonly FeastView[];
  readonly onDemandViews: readonly FeastOnDemandView[];
  readonly services: readonly FeastService[];
  readonly sources: readonly FeastSource[];
  readonly others: Readonly<
    Record<'datasets' | 'permissions' | 'references' | 'tables' | 'unknown', readonly string[]>
  >;
}

export function projectNames({ registry, dumpOf }: RegistryFile): string[] {
  const { entities, featureViews, streamFeatureViews, labelViews, onDemandFeatureViews, featureServices } = registry;
  const objects = [
    entities,
    featureViews,
    streamFeatureViews,
    labelViews,
    onDemandFeatureViews,
    featureServices,
  ].flat();
  return [...new Set(objects.map(({ spec }) => dumpOf ?? spec.project))].sort();
}

export const byName = (a: { readonly name: string }, b: { readonly name: string }): number =>
  Number(a.name > b.name) - Number(a.name < b.name);

type Transformed = Pick<FeastOnDemandView, 'featureTransformation' | 'userDefinedFunction'>;

/** The text of an object's Python, which may be empty. Undefined if it has no transformation. */
export function pythonOf({ featureTransformation, userDefinedFunction }: Transformed): string | undefined {
  const code = [featureTransformation?.userDefinedFunction, userDefinedFunction].find(
    (one) => one?.name || one?.bodyText,
  );
  return code?.bodyText ?? (featureTransformation?.substraitTransformation && '');
}

export function projectOf({ registry, dumpOf, unknown }: RegistryFile, name: string): FeastProject {
  const own = <T extends { name: string; project: string }>(objects: readonly T[]): T[] =>
    objects.filter(({ project }) => (dumpOf ?? project) === name).sort(byName);
  const specs = <T extends { name: string; project: string }>(objects: readonly { spec: T }[]): T[] =>
    own(objects.map(({ spec }) => spec));
  const namesOf = (objects: readonly { name: string }[]): string[] => objects.map((object) => object.name);
  const views: FeastView[] = [
    ...specs(registry.featureViews).map((spec) => ({
      ...spec,
      noun: 'feature view',
      ttl: millisecondsOf(spec.ttl),
      batch: spec.batchSource ?? spec.streamSource?.batchSource,
      stream: spec.streamSource,
      computed: pythonOf(spec) !== undefined || spec.sourceViews.length > 0 ? ('batch' as const) : undefined,
      mayAggregate: spec.mode !== '',
    })),
    ...specs(registry.streamFeatureViews).map((spec) => ({
      ...spec,
      noun: 'stream feature view',
      ttl: millisecondsOf(spec.ttl),
      batch: spec.batchSource ?? spec.streamSource?.batchSource,
      stream: spec.streamSource,
      computed: pythonOf(spec) === undefined ? undefined : ('stream' as const),
    })),
    ...specs(registry.labelViews).map((spec) => ({
      ...spec,
      noun: 'label view',
      ttl: millisecondsOf(spec.ttl),
      batch: spec.source?.pushOptions ? spec.source.batchSource : spec.source,
      stream: spec.source?.pushOptions && spec.source,
    })),
  ];
  return {
    name,
    entities: specs(registry.entities).filter((entity) => entity.name !== DUMMY_ENTITY),
    // Feast keeps a view's entities in no fixed order.
    views: views
      .map((view) => ({ ...view, entities: view.entities.filter((one) => one !== DUMMY_ENTITY).sort() }))
      .sort(byName),
    onDemandViews: specs(registry.onDemandFeatureViews),
    services: specs(registry.featureServices),
    sources: own(registry.dataSources),
    others: {
      datasets: namesOf(specs(registry.savedDatasets)),
      permissions: namesOf(specs(registry.permissions)),
      references: namesOf(own(registry.validationReferences)),
      tables: namesOf(specs(registry.featureTables)),
      unknown,
    },
  };
}
