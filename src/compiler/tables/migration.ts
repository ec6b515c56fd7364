import { optionalSettings } from '../../aggregations/aggregation-settings.js';
import { fieldsBehind, isComputed, rowFields } from '../../definitions/computed-fields.js';
import { type Aggregation, type Field, parentLog, type View, valueFields } from '../../definitions/model.js';
import { predecessors } from '../../definitions/renames.js';
import { isWritable } from '../../definitions/sources/source-kinds.js';
import { digest } from '../../shared/digest.js';
import { isNumeric, isScalar, isText, type Typed, type ValueType, widens } from '../../values/value-type.js';
import { viewColumns } from './columns.js';

/** Which of a view's data can be kept when its definition changes. */
export interface Migration {
  readonly before: View;
  readonly after: View;
  /** Set if no row can be kept, to the reason. */
  readonly broken?: string;
  /** Maps each key and stored column of `after` that keeps its values to the field of `before` that they come from. */
  readonly stored: ReadonlyMap<string, Field>;
  /** The columns of `after` whose stored values are out of date, since an `sql` or what it reads is new or changed. */
  readonly outdated: ReadonlySet<string>;
  /** Like `stored`, for the keys and features of an online row. It leaves out those that are `outdated`. */
  readonly online: ReadonlyMap<string, Typed>;
}

/** Whether at least some values of `from` can be converted to `to`. */
function carries(from: ValueType, to: ValueType): boolean {
  return widens(from, to) || (isScalar(from) && isText(to)) || ((isNumeric(from) || isText(from)) && isNumeric(to));
}

/** Keys match by name. If the entities are unchanged, one removed key and one added key count as a rename. */
function keyOrigins(before: View, after: View): Map<string, Field> {
  const origins = predecessors(before.keys, after.keys);
  const [gone, ...moreGone] = before.keys.filter(({ name }) => !origins.has(name));
  const [come, ...moreCome] = after.keys.filter(({ name }) => !origins.has(name));
  const sameEntities = `${before.entities.toSorted()}` === `${after.entities.toSorted()}`;
  if (gone && come && moreGone.length + moreCome.length === 0 && sameEntities) origins.set(come.name, gone);
  return origins;
}

function whyBroken(before: View, after: View, keys: ReadonlyMap<string, Field>): string | undefined {
  if (before.kind !== after.kind) return `it becomes ${after.kind === 'table' ? 'a table' : 'an event log'}`;
  if (!before.timestamp !== !after.timestamp) return `it ${after.timestamp ? 'gains' : 'loses'} its timestamp`;
  const kept = after.keys.every(({ name, type }) => keys.has(name) && widens(keys.get(name)?.type ?? type, type));
  return kept && before.keys.length === after.keys.length ? undefined : 'its keys change';
}

/**
 * An aggregation keeps its online values, even if renamed, while its settings and its column are the same.
 */
function aggregationOrigins(before: View, after: View, stored: ReadonlyMap<string, Field>): [string, Typed][] {
  if (before.kind !== 'events' || after.kind !== 'events') return [];
  const meaning = (aggregation: Aggregation, column: unknown): string =>
    digest([aggregation.function, aggregation.window, aggregation.where, column, ...optionalSettings(aggregation)]);
  return after.features.flatMap((feature): [string, Typed][] => {
    const wanted = meaning(feature, feature.column && (stored.get(feature.column)?.name ?? false));
    const origin = before.features.find((earlier) => meaning(earlier, earlier.column) === wanted);
    return origin && widens(origin.type, feature.type) ? [[feature.name, origin]] : [];
  });
}

function outdatedColumns(before: View, after: View, stored: ReadonlyMap<string, Field>): Set<string> {
  const meaning = (view: View, field: Field | undefined): string => {
    const role = viewColumns(view).find((column) => column.field === field)?.role;
    // Where rows are written, `column` is only a name under which values arrive.
    return digest([role, field?.type, field?.sql, isWritable(view.source) ? null : field?.column]);
  };
  const isSame = (input: Field): boolean => {
    const isTime = !after.keys.includes(input) && !valueFields(after).includes(input);
    const origin = isTime ? rowFields(before).find(({ name }) => name === input.name) : stored.get(input.name);
    return origin?.name === input.name && meaning(before, origin) === meaning(after, input);
  };
  const outdated = valueFields(after).filter((field) => {
    const origin = stored.get(field.name);
    // A written column that stops being computed keeps its values. A source has others for it.
    if (!isComputed(field)) return origin !== undefined && isComputed(origin) && !isWritable(after.source);
    return (
      origin?.sql !== field.sql || origin.type !== field.type || !fieldsBehind(after, [], [field.sql]).every(isSame)
    );
  });
  return new Set(outdated.map(({ name }) => name));
}

/** Whether an online feature is, or is aggregated from, one of the `outdated` columns. */
function readsOutdated(view: View, name: string, outdated: ReadonlySet<string>): boolean {
  if (view.kind === 'table') return outdated.has(name);
  const feature = view.features.find((one) => one.name === name);
  const read = feature ? fieldsBehind(view, [feature.column, view.id], [feature.where]) : [];
  return read.some((field) => outdated.has(field.name));
}

/** Whether `apply` computes columns of the stored rows anew. The rows of a source are loaded again instead. */
export function recomputes({ after, outdated }: Migration): boolean {
  return outdated.size > 0 && isWritable(after.source);
}

export function migrationOf(before: View, after: View): Migration {
  const keys = keyOrigins(before, after);
  const earlier = predecessors(valueFields(before), valueFields(after));
  const values = valueFields(after).flatMap(({ name, type }): [string, Field][] => {
    const origin = earlier.get(name);
    return origin && carries(origin.type, type) ? [[name, origin]] : [];
  });
  const stored = new Map([...keys, ...values]);
  const outdated = outdatedColumns(before, after, stored);
  const features = after.kind === 'table' ? values : aggregationOrigins(before, after, stored);
  const online = new Map([...keys, ...features.filter(([name]) => !readsOutdated(after, name, outdated))]);
  return { before, after, broken: whyBroken(before, after, keys), stored, outdated, online };
}

/**
 * Whether the source changed, or how its keys and times are read. The old online rows could then outrank the correct
 * ones forever.
 */
export function changesBasis({ before, after }: Migration): boolean {
  // Whether a key is text matters: 007 and 7 are the same number but different strings.
  const identity = (view: View): unknown[] =>
    viewColumns(view).flatMap(({ field, required }) => (required ? [field.column, isText(field.type)] : []));
  const filterInputs = (view: View): unknown[] =>
    fieldsBehind(view, [], [view.source.where]).map(({ name, column, type, sql }) => [name, column, type, sql]);
  const inherited = (view: View, parent: View): unknown[] => {
    const read = fieldsBehind(
      parent,
      view.keys.map(({ column }) => column),
    );
    const column = (field: Field): unknown => (isWritable(parent.source) ? null : field.column);
    return [view.source.where, basis(parent), read.map((field) => [column(field), field.sql])];
  };
  const basis = (view: View): string => {
    const parent = parentLog(view);
    const source = parent ? inherited(view, parent) : view.source;
    return digest(isWritable(view.source) ? null : [source, identity(view), filterInputs(view)]);
  };
  return basis(before) !== basis(after);
}

/** What a migration would lose of the rows written to Hindcast. Each item completes the sentence "This loses ...". */
export function lossesOf({ before, after, broken, stored }: Migration): string[] {
  if (!isWritable(after.source)) return ['every written row, since a source takes their place'];
  if (broken) return [`every written row, since ${broken}`];
  const values = valueFields(before).flatMap((field) => {
    const next = valueFields(after).find(({ name }) => stored.get(name) === field);
    if (isComputed(field) && (!next || isComputed(next))) return [];
    if (!next) return [`the values of ${field.name}`];
    if (isComputed(next)) return [`the written values of ${field.name}, since "sql" takes their place`];
    const exact = widens(field.type, next.type) || isText(next.type);
    return exact ? [] : [`the values of ${field.name} that ${next.type} cannot hold exactly`];
  });
  const until = before.kind === 'table' && after.kind === 'table' && !after.validUntil ? before.validUntil : undefined;
  return [
    ...values,
    ...(until ? [`the values of ${until.name}`] : []),
    ...(before.created && !after.created
      ? [`the values of ${before.created.name}, and the versions they tell apart`]
      : []),
  ];
}
