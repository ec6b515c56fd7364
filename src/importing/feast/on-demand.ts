import { type Draft, Notes } from '../draft.js';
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

/** The features that it reads: those that its Python names, or all that it is given if it names none. */
export function projectionsOf(view: FeastOnDemandView): FeastProjection[] {
  const python = pythonOf(view) ?? '';
  const words = new Set(python.split(/\W+|__/));
  return sourcesOf(view).flatMap(({ featureView, featureViewProjection }) => {
    const whole = featureView && { featureViewName: featureView.spec.name, featureColumns: featureView.spec.features };
    const given =
      featureViewProjection ?? (whole && { ...whole, featureViewNameAlias: '', joinKeyMap: {}, versionTag: -1 });
    if (!given) return [];
    const named = given.featureColumns.filter(({ name }) =>
      /\W|__/.test(name) ? python.includes(name) : words.has(name),
    );
    return [{ ...given, featureColumns: named.length > 0 ? named : given.featureColumns }];
  });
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
    ...projectionsOf(view).flatMap((one) => one.featureColumns.map(({ name }) => `${one.featureViewName}:${name}`)),
    ...requestSourcesOf(view).flatMap(
      (one) => one.requestDataOptions?.schema.map(({ name }) => `the input ${name}`) ?? [],
    ),
  ];
  const where = users.length > 0 ? users.map(({ name }) => name).join(', ') : 'a new feature service';
  notes.todo(`Its Python computes ${outputs} from ${read.join(', ')}. Write each as SQL, under "derived" in ${where}.`);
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
