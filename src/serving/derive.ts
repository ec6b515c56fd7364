import { withDerived } from '../compiler/expressions/derived.js';
import type { Service } from '../definitions/model.js';
import { type Engine, isEngineError } from '../engine/engine.js';
import { inlineRows } from '../engine/row-binary.js';
import type { Project } from '../engine/workspace.js';
import { asError, HindcastError } from '../shared/errors.js';
import { inInputOrder, ROW, storedName } from '../sql/relation.js';
import { nullableType } from '../values/sql-types.js';
import type { Value } from '../values/value.js';
import type { Typed } from '../values/value-type.js';
import { Batcher, type Settled } from './batcher.js';
import { type Columns, type DerivedPath, derivedPath } from './in-process/derived-path.js';

const ROWS_PER_QUERY = 10_000;

/** Error codes that a request's values cannot cause, so splitting the batch to find the culprit would not help. */
const NOT_THE_VALUES = [
  'ACCESS_DENIED',
  'READONLY',
  'MEMORY_LIMIT_EXCEEDED',
  'TIMEOUT_EXCEEDED',
  'QUERY_WAS_CANCELLED',
];

/** Gives a list of values for each derived feature. */
type Deriver = (request: Columns) => Promise<Value[][]>;

/** Has ClickHouse compute derived features with the same SQL that training uses, in one query for all waiting requests. */
export function clickHouseDeriver(engine: Engine, service: Service, columns: readonly Typed[]): Deriver {
  const declared = [
    { name: ROW.text, type: 'UInt64' },
    ...columns.map(({ name, type }) => ({ name: storedName(name), type: nullableType(type).text })),
  ];

  async function compute(requests: readonly Columns[]): Promise<Value[][][]> {
    const given: Value[][] = [];
    for (const { length, values } of requests) {
      for (let row = 0; row < length; row++) given.push([given.length, ...values.map((column) => column[row] ?? null)]);
    }
    const from = inlineRows(declared, given);
    const rows =
      given.length === 0 ? [] : await engine.query(inInputOrder(withDerived({ from, columns: [] }, service)));
    let end = 0;
    return requests.map(({ length }) => {
      end += length;
      const own = rows.slice(end - length, end);
      return service.derived.map(({ name }) => own.map((row) => row[name] ?? null));
    });
  }

  async function settle(requests: readonly Columns[]): Promise<Settled<Value[][]>[]> {
    try {
      return await compute(requests);
    } catch (error) {
      if (!isEngineError(error) || NOT_THE_VALUES.includes(error.code)) return requests.map(() => asError(error));
      if (requests.length === 1) {
        return [new HindcastError(`the derived features of ${service.name} fail on these values: ${error.reason}`)];
      }
      // Retry each half of the batch, so that one request's bad values do not fail the other requests.
      const half = requests.length >> 1;
      return [...(await settle(requests.slice(0, half))), ...(await settle(requests.slice(half)))];
    }
  }

  const batcher = new Batcher(
    { concurrency: 2, size: ROWS_PER_QUERY, sizeOf: ({ length }: Columns) => length },
    settle,
  );
  return (request) => batcher.add(request);
}

/**
 * Returns a function that computes a service's derived features from the values of `columns`: in this process where that
 * is sure to give ClickHouse's result, and otherwise in ClickHouse.
 */
export function deriver({ engine }: Project, service: Service, columns: readonly Typed[]): Deriver {
  const inClickHouse = clickHouseDeriver(engine, service, columns);
  let chosen: Promise<DerivedPath> | undefined;
  return async (request) => {
    chosen ??= derivedPath(engine, service.derived, columns).catch((error: unknown) => {
      // ClickHouse could not be reached, so the next request asks again.
      chosen = undefined;
      throw error;
    });
    const path = await chosen;
    return (path.path === 'in-process' && path.compute(request)) || inClickHouse(request);
  };
}
