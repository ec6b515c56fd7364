import { givenColumns } from '../../compiler/tables/columns.js';
import { computedFields } from '../../definitions/computed-fields.js';
import type { Model, View } from '../../definitions/model.js';
import { predecessors } from '../../definitions/renames.js';
import { readsTime } from '../../definitions/service-columns.js';
import { isWritable, readOptionsOf } from '../../definitions/sources/source-kinds.js';
import { liveLogsFedBy } from '../../live/feed.js';
import type { Typed } from '../../values/value-type.js';
import { lostOutputs, newDemands } from './columns.js';

const takesOnlineRows = (view: View): boolean => view.kind === 'table' && view.online;
const takesRows = (view: View): boolean => isWritable(view.source) || takesOnlineRows(view);

/** A request for `a:*` and `b:*` fails once a new feature of `a` has the name of a feature or key of `b`. */
function newClashes(before: View, after: View, model: Model): string[] {
  const added = after.features.filter(({ name }) => !before.features.some((feature) => feature.name === name));
  return added.flatMap(({ name }) => {
    const other = model.views.find(
      (view) => view !== after && [...view.keys, ...view.features].some((column) => column.name === name),
    );
    return other ? [`for ${after.name}:* together with ${other.name} would have two columns named ${name}`] : [];
  });
}

function requestBreaks(before: View, after: View): string[] {
  const needsTime = (['timed', 'as-known'] as const).find(
    (times) => readsTime(after, times) && !readsTime(before, times),
  );
  return [
    ...lostOutputs(before.features, after.features),
    ...newDemands(before.keys, after.keys),
    ...(needsTime ? [`must now send a time${needsTime === 'timed' ? ', unless online' : ' with --as-known'}`] : []),
    ...(before.online && !after.online ? ['fail online, since it gets "online: false"'] : []),
  ];
}

/** The columns of a pushed or written row, under their names in the source. */
function sentColumns(view: View): Typed[] {
  return givenColumns(view).map(({ field }) => ({ name: field.column, type: field.type }));
}

function expressionBreaks(before: View, after: View): string[] {
  const { where } = after.source;
  return [
    ...computedFields(after)
      .filter(({ name }) => givenColumns(before).some(({ field }) => field.name === name))
      .map(({ name }) => `can no longer set ${name}, since it is computed`),
    ...(where !== undefined && where !== before.source.where ? [`are left out unless ${where}`] : []),
  ];
}

function columnBreaks(before: View, after: View): string[] {
  const [was, is] = [givenColumns(before), givenColumns(after)];
  // A push may also give a column under its declared name.
  const oldNames = was.flatMap(({ field }) => {
    const next = is.find((column) => column.field.column === field.column)?.field;
    const stillTaken = !next || field.name === field.column || next.name === field.name;
    return stillTaken ? [] : [`can no longer send ${field.column} under the name ${field.name}`];
  });
  const neverNull = is
    .filter(({ field, required }) => required && was.some((old) => old.field.column === field.column && !old.required))
    .map(({ field }) => `can no longer leave ${field.column} empty`);
  // Rows for the history of a static table may leave features out, as long as one remains.
  const optional = after.timestamp || after.online || after.kind !== 'table' ? [] : after.features;
  const isOptional = ({ name }: Typed): boolean =>
    optional.some(({ column }) => column === name) && !was.some(({ field }) => field.column === name);
  const noneLeft = was
    .filter(({ role, field }) => role === 'value' && !is.some((next) => next.field.column === field.column))
    .flatMap(({ field }) => (before.timestamp ? [] : [`fail if ${field.column} is the only feature that they send`]));
  return [
    ...newDemands(
      sentColumns(before),
      sentColumns(after).filter((column) => !isOptional(column)),
    ),
    ...(!before.timestamp && after.timestamp ? ['must now send every feature'] : []),
    ...oldNames,
    ...neverNull,
    ...noneLeft,
    ...expressionBreaks(before, after),
  ];
}

function pushBreaks(before: View, after: View, staysLive: boolean): string[] {
  if (!takesRows(before)) return [];
  const [was, is] = [readOptionsOf(before.source), readOptionsOf(after.source)];
  const reread =
    (was.timezone ?? 'UTC') !== (is.timezone ?? 'UTC') || was.dateOrder !== is.dateOrder || was.decimal !== is.decimal;
  return [
    ...(isWritable(before.source) && !isWritable(after.source) ? ['fail for the history, since it gets a source'] : []),
    ...((takesOnlineRows(before) && !takesOnlineRows(after)) || !staysLive ? ['fail for the online store'] : []),
    ...(takesRows(after) ? columnBreaks(before, after) : []),
    ...(takesRows(after) && reread ? ['have their times and numbers read by other rules'] : []),
  ];
}

/** A push under a shared name must suit every view that it reaches, so a view that joins one can make it fail. */
function pushSourceBreaks(before: Model, after: Model): string[] {
  const reached = ({ views }: Model, source: string): string[] =>
    views.filter(({ name, pushSource }) => name === source || pushSource === source).map(({ name }) => name);
  const sources = new Set([...before.views, ...after.views].flatMap(({ pushSource }) => pushSource ?? []));
  return [...sources].flatMap((source) => {
    const [was, is] = [reached(before, source), reached(after, source)];
    if (was.length === 0) return [];
    if (is.length === 0) return [`Pushes to ${source} fail, since no table or log has that push_source any more.`];
    return [
      ...was.filter((name) => !is.includes(name)).map((name) => `Pushes to ${source} no longer reach ${name}.`),
      ...is.filter((name) => !was.includes(name)).map((name) => `Pushes to ${source} must now suit ${name} too.`),
    ];
  });
}

/** What fails for callers who name a table or log. They know it only by its name, so a rename is like a removal. */
export function viewBreaks(before: Model, after: Model): string[] {
  const earlier = [...predecessors(before.views, after.views)];
  const ofViews = before.views.flatMap((view) => {
    const { name } = view;
    const next = after.views.find((other) => other.name === name);
    if (!next) {
      const [renamed] = earlier.find(([, was]) => was === view) ?? [];
      const callers = takesRows(view) ? 'Requests, pushes and writes' : 'Requests';
      return [`${callers} that name ${name} fail, since it is ${renamed ? `renamed to ${renamed}` : 'removed'}.`];
    }
    const staysLive = liveLogsFedBy(before, view).length === 0 || liveLogsFedBy(after, next).length > 0;
    const senders = isWritable(view.source) ? 'Pushes and writes' : 'Pushes';
    return [
      ...requestBreaks(view, next).map((phrase) => `Requests for features of ${name} ${phrase}.`),
      ...newClashes(view, next, after).map((phrase) => `Requests ${phrase}.`),
      ...pushBreaks(view, next, staysLive).map((phrase) => `${senders} to ${name} ${phrase}.`),
    ];
  });
  return [...ofViews, ...pushSourceBreaks(before, after)];
}
