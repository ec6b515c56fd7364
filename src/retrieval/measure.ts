import { fitsBundle } from '../compiler/lookups/key-bundle.js';
import type { Budget, Pass, Size, SizedLookup } from '../compiler/lookups/planner.js';
import { columnsUsed, hasResentEvents } from '../compiler/lookups/slice-query.js';
import { keyColumns } from '../compiler/tables/columns.js';
import type { History } from '../compiler/tables/history.js';
import { isStored } from '../definitions/sources/source-kinds.js';
import type { Engine } from '../engine/engine.js';
import { type KeySample, sampleKeys } from '../engine/key-sample.js';
import { inParallel } from '../shared/in-parallel.js';
import type { OpenLookup } from '../sources/open-history.js';
import { storedName } from '../sql/relation.js';
import { allOf, identifier, list, type Sql, sql } from '../sql/sql.js';
import { asNumber } from '../values/value.js';
import { isScalar, isVariableLength, type Typed, type ValueType } from '../values/value-type.js';

/** How many of the entity rows' keys to probe when estimating a view's rows per key. */
const PROBED_KEYS = 24;
/** Sample size: enough to estimate the number of distinct keys within 10%. */
const COUNTED_KEYS = 400;
/**
 * With at most this fraction of `sliceRows` in entity rows, a source of unknown size is not worth a read to measure it.
 */
const FEW_ROWS_SHARE = 1 / 256;
const FIXED_BYTES = 9;

const varies = (type: ValueType): boolean => isVariableLength(type) || !isScalar(type);
const guessBytes = (type: ValueType): number => (varies(type) ? (isScalar(type) ? 64 : 1024) : FIXED_BYTES);

export async function measureEntities(engine: Engine, table: Sql): Promise<Size> {
  const [row] = await engine.query(sql`SELECT (SELECT count() FROM ${table}) AS _hc_rows, max(_hc_size) AS _hc_bytes
FROM (SELECT byteSize(*) AS _hc_size FROM ${table} LIMIT 100)`);
  return { rows: asNumber(row?._hc_rows), rowBytes: asNumber(row?._hc_bytes) };
}

/** Whether every time at which a pass looks up a time series table fits a bundle of keys. */
export async function timesFitBundles(engine: Engine, entities: Sql, { steps }: Pass): Promise<boolean> {
  const timed = steps.filter(({ history: { view } }) => view.kind === 'table' && view.timestamp);
  const names = new Set(timed.map(({ lookup }) => storedName(lookup.time)));
  if (names.size === 0) return false;
  const fit = allOf([...names].map((name) => sql`ifNull(${fitsBundle(identifier(name))}, true)`));
  return (await engine.query(sql`SELECT 1 FROM ${entities} WHERE NOT (${fit}) LIMIT 1`)).length === 0;
}

/** Estimates from the primary index how many rows a scan would read. Undefined unless the table is a MergeTree. */
async function rowsScanned(
  engine: Engine,
  { from }: History,
  column: Sql,
  condition: Sql,
): Promise<number | undefined> {
  const tables = await engine.query(sql`EXPLAIN ESTIMATE SELECT ${column} FROM ${from} WHERE ${condition}`);
  return tables.length === 0 ? undefined : tables.reduce((total, table) => total + asNumber(table.rows), 0);
}

function isAmong({ view }: History, keys: KeySample['keys']): Sql {
  return sql`(${list(keyColumns(view))}) IN (${list(keys.map((key) => sql`(${list(key)})`))})`;
}

/** Extrapolates a view's size from the sampled keys. The largest key is not scaled up, since it may be an outlier. */
async function probe(engine: Engine, { lookup, history }: OpenLookup, sample: KeySample): Promise<Size> {
  const columns = columnsUsed(lookup, history.view);
  const varying = columns.filter(({ field }) => varies(field.type)).map(({ stored }) => identifier(stored));
  const [row] = await engine.query(sql`SELECT sum(_hc_n) AS _hc_rows, max(_hc_n) AS _hc_most, sum(_hc_size) AS _hc_bytes
FROM (
  SELECT count() AS _hc_n, sum(byteSize(${list([sql`0`, ...varying])})) AS _hc_size
  FROM ${history.from}
  WHERE ${isAmong(history, sample.keys)}
  GROUP BY ${list(keyColumns(history.view))}
)`);
  const [rows, most] = [asNumber(row?._hc_rows), asNumber(row?._hc_most)];
  const others = Math.max(0, sample.distinct - 1) / Math.max(1, sample.keys.length - 1);
  return {
    rows: Math.round(most + (rows - most) * others),
    rowBytes: Math.ceil(FIXED_BYTES * (columns.length - varying.length) + asNumber(row?._hc_bytes) / Math.max(1, rows)),
  };
}

interface Measuring {
  readonly engine: Engine;
  readonly budget: Budget;
  readonly entities: Size;
  sampleOf(open: OpenLookup): Promise<KeySample>;
}

async function measure(
  { engine, budget, entities, sampleOf }: Measuring,
  open: OpenLookup,
): Promise<Omit<SizedLookup, 'lookup' | 'history' | 'index'>> {
  const { lookup, history } = open;
  const columns = columnsUsed(lookup, history.view);
  const first = identifier(columns[0]?.stored ?? '');
  const inPlace = !isStored(history.view.source);
  const totalRows = await rowsScanned(engine, history, first, sql`true`);
  const rowBytes = columns.reduce((total, { field }) => total + guessBytes(field.type), 0);
  const guess = { totalRows, rows: totalRows ?? entities.rows, rowBytes, seeks: !inPlace };
  const small =
    totalRows === undefined
      ? entities.rows <= budget.sliceRows * FEW_ROWS_SHARE
      : totalRows <= budget.sliceRows / 4 && totalRows * rowBytes <= budget.sliceBytes / 16;
  if (small || lookup.keys.length === 0) return guess;
  const sample = await sampleOf(open);
  if (sample.keys.length === 0) return { ...guess, rows: 0 };
  const size = await probe(engine, open, sample);
  // Test a key from the middle. A key at either end can be ruled out by the parts' min and max alone, which would make
  // the index look more selective than it is.
  const oneKey = isAmong(history, sample.keys.slice(sample.keys.length >> 1).slice(0, 1));
  const seeks = !inPlace || ((await rowsScanned(engine, history, first, oneKey)) ?? Infinity) < (totalRows ?? 0) / 8;
  return {
    totalRows,
    rowBytes: size.rowBytes,
    rows: inPlace ? size.rows : Math.min(size.rows, totalRows ?? Infinity),
    seeks,
  };
}

/** A lookup with its index in its service. */
export type IndexedLookup = OpenLookup & Pick<SizedLookup, 'index'>;

/** Estimates each lookup's work from indexes and a few sampled keys, without scanning a stored table. */
export function measureLookups(
  engine: Engine,
  table: Sql,
  entities: Size,
  lookups: readonly IndexedLookup[],
  budget: Budget,
): Promise<SizedLookup[]> {
  const samples = new Map<string, Promise<KeySample>>();
  const draw = async (keys: readonly Typed[]): Promise<KeySample> => {
    const sample = await sampleKeys(engine, { table, rows: entities.rows }, keys, COUNTED_KEYS);
    const step = Math.ceil(sample.keys.length / PROBED_KEYS);
    return { ...sample, keys: sample.keys.filter((_, index) => index % step === 0) };
  };
  const sampleOf = ({ lookup: { keys } }: OpenLookup): Promise<KeySample> => {
    const name = JSON.stringify(keys.map((key) => key.name));
    const sample = samples.get(name) ?? draw(keys);
    samples.set(name, sample);
    return sample;
  };
  return inParallel(lookups, budget.workers, async (open) => {
    const size = await measure({ engine, budget, entities, sampleOf }, open);
    return { ...open, ...size, seeks: size.seeks && !hasResentEvents(open.history.view) };
  });
}
