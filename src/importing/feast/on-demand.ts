import { type Draft, Notes } from '../draft.js';
import { isDocumented } from './documented.js';
import { type FeastProject, pythonOf } from './project.js';
import type { FeastField, FeastOnDemandView, FeastProjection } from './registry-shape.js';
import { typeFromFeast } from './value-types.js';

// An on-demand view is Python, which the import neither runs nor copies, since code may hold secrets. What it reads and
// what it gives are carried over, so that only the expressions are left to write.

function sourcesOf({ sources }: FeastOnDemandView) {
  return Object.keys(sources)
    .sort()
    .flatMap((name) => sources[name] ?? []);
}

export function requestSourcesOf(view: FeastOnDemandView) {
  return sourcesOf(view).flatMap(({ requestDataSource }) => requestDataSource ?? []);
}

function givenProjections(view: FeastOnDemandView): FeastProjection[] {
  return sourcesOf(view).flatMap(({ featureView, featureViewProjection }) => {
    if (featureViewProjection || !featureView) return featureViewProjection ?? [];
    const { name, features } = featureView.spec;
    return {
      featureViewName: name,
      featureColumns: features,
      featureViewNameAlias: '',
      joinKeyMap: {},
      versionTag: -1,
    };
  });
}

/** The features that it reads: those that its Python names, or all that it is given if it names none. */
export function projectionsOf(view: FeastOnDemandView): FeastProjection[] {
  const python = pythonOf(view) ?? '';
  const words = new Set(python.split(/\W+|__/));
  return givenProjections(view).map((given) => {
    const named = given.featureColumns.filter(({ name }) =>
      /\W|__/.test(name) ? python.includes(name) : words.has(name),
    );
    return { ...given, featureColumns: named.length > 0 ? named : given.featureColumns };
  });
}

function references(projections: readonly FeastProjection[]): string[] {
  return projections.flatMap((one) => one.featureColumns.map(({ name }) => `${one.featureViewName}:${name}`));
}

/** A derived feature for each output, with its expression left to write. */
export function derivedOutlines(outputs: readonly FeastField[]): Record<string, object> {
  return Object.fromEntries(
    outputs.map(({ name, valueType }) => [name, { type: typeFromFeast(valueType)?.type ?? '...', sql: '...' }]),
  );
}

export function onDemandDraft(view: FeastOnDemandView, { services }: FeastProject): Draft {
  const notes = new Notes(`on-demand feature view ${view.name}`);
  const users = services.filter(({ features }) =>
    features.some(({ featureViewName }) => featureViewName === view.name),
  );
  const outputs = view.features.map(({ name }) => name).join(', ');
  const read = [
    ...references(projectionsOf(view)),
    ...requestSourcesOf(view).flatMap(
      (one) => one.requestDataOptions?.schema.map(({ name }) => `the input ${name}`) ?? [],
    ),
  ];
  const where = users.length > 0 ? users.map(({ name }) => name).join(', ') : 'a new feature service';
  notes.todo(`It computes ${outputs} from ${read.join(', ')}. Write each as SQL, under "derived" in ${where}.`);
  const unnamed = references(givenProjections(view)).filter((reference) => !read.includes(reference));
  if (unnamed.length > 0) {
    notes.todo(
      `It is also given ${unnamed.join(', ')}, which its Python does not name. If it uses any, add them to the lookups.`,
    );
  }
  if (view.aggregations.length > 0) {
    const calls = view.aggregations.map((one) => `${one.function}(${one.column})`).join(', ');
    notes.todo(
      `It aggregates across rows, with ${calls}, and a derived feature sees only one row. Write those as the aggregations of an event log.`,
    );
  }
  notes.leftOut({ 'its description, owner and tags': isDocumented(view) });
  if (view.writeToOnlineStore) {
    notes.differs(
      'Feast stores its results on write. A derived feature is computed on read; to store one, give a table\'s feature "sql".',
    );
  }
  return {
    section: 'feature_services',
    name: view.name,
    notes,
    unfinished: users.length > 0 ? undefined : { derived: derivedOutlines(view.features) },
  };
}
