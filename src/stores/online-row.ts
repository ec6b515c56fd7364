import { hasValidity, TIME, UNTIL, VERSION } from '../compiler/tables/columns.js';
import { findView, type Model, type View } from '../definitions/model.js';
import { HindcastError } from '../shared/errors.js';
import type { Value } from '../values/value.js';
import type { Key, VersionedRow } from './online-store.js';

export function findOnlineView(model: Model, name: string): View {
  const view = findView(model, name);
  if (view.online) return view;
  throw new HindcastError(`${view.name} is not online. Remove its "online: false", then apply and materialize.`);
}

export function absenceWarning(view: string): string {
  return `the online store holds nothing of ${view}. Run "hindcast materialize".`;
}

/** The names of `onlineColumns`. */
export function onlineNames(view: View): string[] {
  const times = hasValidity(view) ? [TIME.text, UNTIL.text] : [TIME.text];
  return [...view.keys.map(({ name }) => name), ...times, ...view.features.map(({ name }) => name), VERSION.text];
}

/** A row's values in the order of `onlineColumns`. */
export function toCells(view: View, { key, time, until, values, version }: VersionedRow): Value[] {
  return [...key, time, ...(hasValidity(view) ? [until] : []), ...values, version];
}

/** A key as text: a JSON list without its brackets. An int32 and an int64 of equal value give the same text. */
export function keyText(key: Key): string {
  let text = '';
  for (const part of key) text += `${text && ','}${typeof part === 'string' ? JSON.stringify(part) : part}`;
  return text;
}
