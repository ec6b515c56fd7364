import type { AggregationFunction } from '../aggregations/function-table.js';
import type { Stage } from '../pipeline/stage-schema.js';
import type { Duration } from '../shared/duration.js';
import { HindcastError } from '../shared/errors.js';
import { quote, suggest } from '../shared/wording.js';
import type { Typed } from '../values/value-type.js';
import type { Checks } from './field-checks.js';
import type { Source } from './sources/source-kinds.js';

// The resolved definitions. The registry stores them as JSON, so a change here is a change of stored format.

export interface Documented {
  readonly description?: string;
  readonly owner?: string;
  readonly tags?: readonly string[] | Readonly<Record<string, string>>;
}

export interface Entity extends Documented {
  readonly name: string;
  readonly keys: readonly Typed[];
}

/** A key, time, feature or event column. */
export interface Field extends Typed, Documented {
  /** Its name in the source. */
  readonly column: string;
  /** Set for a feature or event column that is computed from the rest of its row. Its `column` is then not read. */
  readonly sql?: string;
  /** Read only by `check`, so changing them changes no data. */
  readonly checks?: Checks;
  /** An instruction for `apply`, which the registry does not keep. */
  readonly renamedFrom?: string;
}

/** A Kafka topic whose messages `consume` adds to a view. */
export interface Stream {
  /** The name of a connection in `feature_store.yaml`. Its settings are never stored. */
  readonly connection: string;
  readonly topic: string;
}

interface ViewBase extends Documented {
  readonly name: string;
  readonly entities: readonly string[];
  readonly keys: readonly Field[];
  readonly created?: Field;
  readonly online: boolean;
  readonly source: Source;
  /** A second name for pushes, which several views may share. */
  readonly pushSource?: string;
  /** How old the newest row may be before `check` fails. */
  readonly freshness?: Duration;
  readonly stream?: Stream;
  /** An instruction for `apply`, which the registry does not keep. */
  readonly renamedFrom?: string;
}

export interface Table extends ViewBase {
  readonly kind: 'table';
  /** Absent from a static table. */
  readonly timestamp?: Field;
  readonly validUntil?: Field;
  readonly lookback?: Duration;
  readonly features: readonly Field[];
}

/** A feature of an event log. `type` is the type of its result. */
export interface Aggregation extends Typed, Documented {
  readonly function: AggregationFunction;
  readonly column?: string;
  /** Absent for `window: all`. */
  readonly window?: Duration;
  /** How long before T the window ends. Absent for none. It is negative for a window that looks ahead. */
  readonly offset?: Duration;
  /** The fraction of a `quantile`. */
  readonly q?: number;
  /** The most values that `last_n` returns. */
  readonly n?: number;
  readonly where?: string;
  /** The entry of `aggregations` whose `windows` gave this one. */
  readonly declaredAs?: string;
}

export interface EventLog extends ViewBase {
  readonly kind: 'events';
  readonly timestamp: Field;
  readonly id?: string;
  /** Set for `online: live`, under which its aggregations are computed at each request's own time. */
  readonly live?: true;
  readonly columns: readonly Field[];
  readonly features: readonly Aggregation[];
  /** With `source: { events: OTHER }`, the part of OTHER's definition that says what its events are. */
  readonly parent?: EventLog;
}

/** A table or an event log: anything that a lookup can read. */
export type View = Table | EventLog;

/** One feature that a lookup returns. `name` is its name after `rename`, and `feature` its name in the view. */
export interface Output extends Typed {
  readonly feature: string;
  /** As declared, with big integers and non-finite floats as text. `coerce` gives it the output's type. */
  readonly default?: unknown;
  /** Its name under `--full-feature-names`. Only a fitted version sets it, so that it outlasts a rename. Never stored. */
  readonly fullName?: string;
}

export interface Lookup {
  readonly from: string;
  /** The caller's key columns, in the order of the view's keys and with their types. */
  readonly keys: readonly Typed[];
  /** The caller's time column. A static table reads it only in an as-known retrieval. */
  readonly time: string;
  /** The effective lookback: the lookup's own if it sets one, otherwise the table's. */
  readonly lookback?: Duration;
  readonly outputs: readonly Output[];
  /** Set on the lookup of a computed label, which is never read as known at its time. Never stored. */
  readonly looksAhead?: true;
}

export interface Derived extends Typed, Documented {
  readonly sql: string;
}

/** How many of the rows that a service serves are kept, and for how long. */
export interface ServedLog {
  /** The share of the rows, from 0 to 1. */
  readonly sample: number;
  /** Absent for `retention: none`. */
  readonly retention?: Duration;
}

/** A label that is computed from the events of a log in `T <= timestamp < T + horizon`. */
export interface LabelDefinition
  extends Omit<Aggregation, 'window' | 'offset' | 'declaredAs'>,
    Pick<Lookup, 'from' | 'keys' | 'time'> {
  readonly horizon: Duration;
}

export interface Service extends Documented {
  readonly name: string;
  readonly time: string;
  readonly lookups: readonly Lookup[];
  readonly inputs: readonly Typed[];
  readonly derived: readonly Derived[];
  /** The label's name. It is a column of the caller's, unless there is a `labelDefinition`. */
  readonly label?: string;
  readonly labelDefinition?: LabelDefinition;
  readonly exclude: readonly string[];
  readonly onlineLookback: 'ignore' | 'enforce';
  readonly pipeline?: string;
  /** Set if the service names its features `table__feature`. Its lookups' outputs have those names already. */
  readonly fullFeatureNames?: true;
  readonly log?: ServedLog;
}

export interface Pipeline extends Documented {
  readonly name: string;
  readonly stages: readonly Stage[];
}

/** Each list is sorted by name, so that moving a definition between files changes nothing. */
export interface Model {
  readonly entities: readonly Entity[];
  readonly views: readonly View[];
  readonly services: readonly Service[];
  readonly pipelines: readonly Pipeline[];
}

/** Finds an object by a name that a user gave. `what` names its kind in the error. */
export function findNamed<T extends { readonly name: string }>(objects: readonly T[], name: string, what: string): T {
  const found = objects.find((object) => object.name === name);
  if (found) return found;
  const known = objects.map((object) => object.name);
  throw new HindcastError(`unknown ${what} ${quote(name)}. ${suggest(name, known)}`);
}

export function findView(model: Model, name: string): View {
  return findNamed(model.views, name, 'table or event log');
}

/** The views that a push under this name goes to: the one so named, and those that have it as their `push_source`. */
export function findPushed({ views }: Model, name: string): View[] {
  const found = views.filter((view) => view.name === name || view.pushSource === name);
  if (found.length > 0) return found;
  const known = new Set(views.flatMap((view) => [view.name, view.pushSource ?? view.name]));
  throw new HindcastError(`unknown table, event log or push source ${quote(name)}. ${suggest(name, [...known])}`);
}

/** The log whose events this view regroups under its own entities, if it does. It has no aggregations. */
export function parentLog(view: View): EventLog | undefined {
  return view.kind === 'events' ? view.parent : undefined;
}

/** The stored columns of a view other than its keys and times. */
export function valueFields(view: View): readonly Field[] {
  return view.kind === 'table' ? view.features : view.columns;
}

/** Whether `check` has anything to test in a view. */
export function hasChecks(view: View): boolean {
  return view.freshness !== undefined || valueFields(view).some(({ checks }) => checks);
}

export function isLive(view: View): view is EventLog & { readonly live: true } {
  return view.kind === 'events' && view.live === true;
}

/** Whether the online store holds a row for each of a view's keys. For a live log it holds events instead. */
export function hasOnlineRows(view: View): boolean {
  return view.online && !isLive(view);
}
