import { HindcastError } from '../shared/errors.js';
import { quote } from '../shared/wording.js';
import type { Typed } from '../values/value-type.js';
import { findNamed, findView, type Lookup, type Model, type Output, type Service } from './model.js';
import { DEFAULT_TIME_COLUMN } from './service-columns.js';

/** What to read: a service (`NAME` or `NAME@VERSION`), or features (`table:feature`, `table:*`). */
export interface Selection {
  readonly service?: string;
  readonly features?: readonly string[];
  /** With `features`, the caller's time column. Default: `event_timestamp`. */
  readonly timestampColumn?: string;
  /** Names features `table__feature`. A feature that a service renames keeps that name. */
  readonly fullFeatureNames?: boolean;
  /** Leaves the service's pipeline out. */
  readonly raw?: boolean;
}

export function fullName(view: string, feature: string): string {
  return `${view}__${feature}`;
}

/** The name under which the caller gets a lookup's output. */
export function outputName(lookup: Lookup, output: Output, fullFeatureNames = false): string {
  if (!fullFeatureNames) return output.name;
  return output.fullName ?? (output.name === output.feature ? fullName(lookup.from, output.feature) : output.name);
}

/** Builds an unnamed service from a list of features, with one lookup per view. */
export function serviceOfFeatures(
  model: Model,
  { features = [], timestampColumn, fullFeatureNames }: Selection,
): Service {
  const time = timestampColumn ?? DEFAULT_TIME_COLUMN;
  const chosen = new Map<string, Set<Typed>>();
  for (const reference of features) {
    const [from, feature, ...rest] = reference.trim().split(':');
    if (!from || !feature || rest.length > 0) {
      throw new HindcastError(`${quote(reference)} is not a feature. Write table:feature, or table:* for all of them.`);
    }
    const available: readonly Typed[] = findView(model, from).features;
    const found = feature === '*' ? available : [findNamed(available, feature, `feature of ${from}:`)];
    chosen.set(from, new Set([...(chosen.get(from) ?? []), ...found]));
  }
  const lookups = [...chosen].map(([from, fields]): Lookup => {
    const view = findView(model, from);
    return {
      from,
      keys: view.keys.map(({ name, type }) => ({ name, type })),
      time,
      lookback: view.kind === 'table' ? view.lookback : undefined,
      outputs: [...fields].map(({ name, type }) => ({
        feature: name,
        name: fullFeatureNames ? fullName(from, name) : name,
        type,
      })),
    };
  });
  return { name: '', time, lookups, inputs: [], derived: [], exclude: [], onlineLookback: 'ignore' };
}
