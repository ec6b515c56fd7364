import type { FeatureStore } from '../feature-store.js';
import type { RowSet } from '../retrieval/row-set.js';
import { HindcastError } from '../shared/errors.js';
import { isRecord } from '../values/value.js';

type Method = (store: FeatureStore, options: never) => Promise<unknown>;

/** Loads a method's code on its first call, as the library does, and keeps it so that later calls pay nothing. */
function lazy(load: () => Promise<Method>): Method {
  let loaded: Method | undefined;
  return async (store, options) => {
    loaded ??= await load();
    return loaded(store, options);
  };
}

const reports = () => import('./reports.js');
const layout = () => import('./layout.js');
const online = () => import('./online.js');

/** The calls that need more than the library's method. Any other name is passed on to the `FeatureStore` as it is. */
const METHODS: Readonly<Record<string, Method>> = {
  layout: lazy(async () => (await layout()).layout),
  slots: lazy(async () => (await layout()).slots),
  readOnline: lazy(async () => (await online()).readOnline),
  push: lazy(async () => (await online()).push),
  plan: lazy(async () => (await reports()).plan),
  apply: lazy(async () => (await reports()).apply),
  list: lazy(async () => (await reports()).list),
  describe: lazy(async () => (await reports()).describe),
  verify: lazy(async () => (await reports()).verify),
  explain: lazy(async () => (await reports()).explain),
  audit: lazy(async () => (await reports()).audit),
  check: lazy(async () => (await reports()).check),
  drift: lazy(async () => (await reports()).drift),
  serve: async (store, options) => (await store.serve(options)).url,
};

/** Only the two low-latency calls are known to leave the definitions and the fitted versions as they are. */
export const changesDefinitions = (method: string): boolean => method !== 'readOnline' && method !== 'push';

const isRowSet = (result: unknown): result is RowSet => isRecord(result) && 'toFile' in result;

/** A method that gives rows writes them to the Arrow file `rowsTo`. */
async function callLibrary(store: FeatureStore, name: string, options: { readonly rowsTo: string }): Promise<unknown> {
  const method: unknown = Reflect.get(store, name);
  if (typeof method !== 'function') throw new HindcastError(`the library has no method ${name}.`);
  const result: unknown = method.call(store, options);
  return isRowSet(result) ? result.toFile(options.rowsTo) : result;
}

export function callMethod(store: FeatureStore, name: string, options: never): Promise<unknown> {
  return METHODS[name]?.(store, options) ?? callLibrary(store, name, options);
}
