import { outputName } from '../definitions/feature-selection.js';
import { inRounds } from '../definitions/lookup-chain.js';
import type { CallerColumn } from '../definitions/service-columns.js';
import type { Project } from '../engine/workspace.js';
import type { ColumnType } from '../pipeline/column-type.js';
import type { FittedPipeline } from '../pipeline/fitted-pipeline.js';
import { columnsRead } from '../retrieval/entity-rows.js';
import type { Selected } from '../retrieval/select.js';
import { HindcastError, present } from '../shared/errors.js';
import { findOnlineView } from '../stores/online-row.js';
import type { OnlineStore } from '../stores/online-store.js';
import type { Row, Value } from '../values/value.js';
import type { Clock } from './clock.js';
import { deriver } from './derive.js';
import { rowFetcher } from './fetch-rows.js';
import { type Frame, findColumn, missingColumn, typedColumn } from './frame.js';
import { columnsOfLookup, keysOf, type LookedUp, type OnlineColumn, plainColumns } from './look-up.js';
import { shownColumns } from './shown-columns.js';

export interface Answered {
  readonly selected: Selected;
  readonly columns: readonly OnlineColumn[];
  /** The type of each of `columns`. */
  readonly types: readonly ColumnType[];
  /** What each lookup found, for the metrics. */
  readonly lookups: readonly LookedUp[];
  /** The views whose online table does not exist. Every lookup in them was a miss. */
  readonly absent: readonly string[];
  /** For the log: every column, even an excluded one, and the service's own name for each. */
  readonly computed: {
    readonly names: readonly string[];
    readonly columns: readonly OnlineColumn[];
    readonly length: number;
    readonly clock: Clock;
  };
}

/** Answers one selection for any entity rows. */
export type PreparedSelection = (entities: Frame, clock: Clock) => Promise<Answered>;

function readGiven(entities: Frame, column: CallerColumn, clock: Clock): Value[] {
  const given = findColumn(entities, column.name);
  if (!given && column.fromClock) return new Array<Value>(entities.length).fill(clock.now);
  if (!given) throw missingColumn(entities, column.name, column.role);
  const values = typedColumn(entities, given, column);
  // A row that lacks the column gets the clock's time too. One that holds a null keeps it.
  if (column.fromClock) return values.map((value, row) => (given[row] === undefined ? clock.now : value));
  return column.use === 'key' && values.includes('') ? values.map((value) => (value === '' ? null : value)) : values;
}

function transform(pipeline: FittedPipeline, given: Row, row: number): Row {
  try {
    return pipeline.transform(given);
  } catch (error) {
    throw error instanceof HindcastError ? new HindcastError(`row ${row + 1}: ${error.message}`) : error;
  }
}

/**
 * Runs the fitted pipeline row by row. Takes a list of values for each input column, and returns one for each output.
 */
function encode(pipeline: FittedPipeline, columns: readonly (readonly Value[])[], length: number): Value[][] {
  const outputs = pipeline.outputs.map((name): { name: string; values: Value[] } => ({ name, values: [] }));
  for (let row = 0; row < length; row++) {
    const given: Record<string, Value> = {};
    for (const [index, { name }] of pipeline.columns.entries()) given[name] = columns[index]?.[row] ?? null;
    const encoded = transform(pipeline, given, row);
    for (const { name, values } of outputs) values.push(encoded[name] ?? null);
  }
  return outputs.map(({ values }) => values);
}

/**
 * Does the work that does not depend on the keys, once for all requests. `order` is the caller's list of features, if
 * it gave one.
 */
export function prepareSelection(
  project: Project,
  store: OnlineStore,
  selected: Selected,
  order: readonly string[] = [],
): PreparedSelection {
  const { model, service, pipeline, fullFeatureNames } = selected;
  const read = columnsRead(selected, 'none');
  // A request's columns are collected in this order, and referred to by their index in it.
  const typed = [...read, ...service.lookups.flatMap((lookup) => lookup.outputs), ...service.derived];
  const placeOf = ({ name }: { readonly name: string }): number => typed.findIndex((column) => column.name === name);
  const lookups = service.lookups.map((lookup) => {
    const view = findOnlineView(model, lookup.from);
    const names = lookup.outputs.map((output) => outputName(lookup, output, fullFeatureNames));
    const features = lookup.outputs.map(({ feature }) => feature);
    const [keys, places] = [lookup.keys.map(placeOf), lookup.outputs.map(placeOf)];
    return { lookup, view, features, keys, places, toColumns: columnsOfLookup(service, lookup, view, names) };
  });
  const { places: shown, refuseClashes } = shownColumns(selected, read, order);
  const allTypes = [...typed.map(({ type }) => type), ...(pipeline?.outputTypes ?? [])];
  const allNames = [...typed.map(({ name }) => name), ...(pipeline?.outputs ?? [])];
  const types = shown.map((place) => present(allTypes[place], 'type'));
  // Each round is one trip to the store, so a service with no chain of lookups makes one.
  const rounds = inRounds(lookups).map((reads) => ({ reads, fetchRows: rowFetcher(project, store, reads) }));
  // Send ClickHouse only the columns whose names appear in an expression. A false match just sends one too many.
  const sources = typed
    .slice(0, typed.length - service.derived.length)
    .filter(({ name }) => service.derived.some(({ sql }) => sql.includes(name)));
  const derive = service.derived.length > 0 ? deriver(project, service, sources) : undefined;
  const [derivedFrom, encodedFrom] = [sources.map(placeOf), pipeline?.columns.map(placeOf) ?? []];

  return async (entities, clock) => {
    const { length } = entities;
    refuseClashes(entities);
    const plain = plainColumns(length);
    const columns = read.map((column) => plain(column.name, readGiven(entities, column, clock)));
    const valuesAt = (places: readonly number[]): (readonly Value[])[] =>
      places.map((place) => present(columns[place], 'column').values);
    const found: LookedUp[] = [];
    const absent: string[] = [];
    for (const { reads, fetchRows } of rounds) {
      const fetched = await fetchRows(
        reads.map(({ keys }) => keysOf(valuesAt(keys), length)),
        clock,
      );
      absent.push(...fetched.absent);
      reads.forEach(({ index, places, toColumns }, at) => {
        const added = toColumns(present(fetched.matches[at], 'matches'), clock);
        found[index] = added;
        places.forEach((place, output) => {
          columns[place] = present(added.columns[output], 'column');
        });
      });
    }
    if (derive) {
      const derived = await derive({ length, values: valuesAt(derivedFrom) });
      for (const [index, { name }] of service.derived.entries()) columns.push(plain(name, derived[index] ?? []));
    }
    if (pipeline) {
      const encoded = encode(pipeline, valuesAt(encodedFrom), length);
      for (const [index, name] of pipeline.outputs.entries()) columns.push(plain(name, encoded[index] ?? []));
    }
    return {
      selected,
      columns: shown.map((place) => present(columns[place], 'column')),
      types,
      lookups: found,
      absent,
      computed: { names: allNames, columns, length, clock },
    };
  };
}
