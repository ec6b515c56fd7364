import { Document, isMap, visit } from 'yaml';
import type { Model } from '../definitions/model.js';
import { digest } from '../shared/digest.js';
import { present } from '../shared/errors.js';
import type { ReadOptions } from '../values/read-options.js';
import type { InferredColumn } from './column-types.js';
import { fieldNames, freeName, objectName, snakeCase } from './names.js';

/** All that was found out about a source. */
export interface Findings {
  readonly name: string;
  readonly events: boolean;
  /** The keys of `source` that say where it is. */
  readonly location: Readonly<Record<string, string | undefined>>;
  readonly options: ReadOptions;
  readonly keys: readonly InferredColumn[];
  readonly time?: string;
  readonly values: readonly InferredColumn[];
  /** The keys and the time that are empty in some rows. */
  readonly sometimesEmpty: readonly string[];
  readonly notes: readonly string[];
}

/** The findings as a definitions file. It takes no name that `model` has, and reuses an entity with the same keys. */
export function inferredYaml(findings: Findings, model?: Model): string {
  const { events, options, time, values, sometimesEmpty } = findings;
  const identity = [...findings.keys.map(({ column }) => column), ...(time === undefined ? [] : [time])];
  const names = fieldNames([...identity, ...values.map(({ column }) => column)]);
  const nameOf = (column: string): string => present(names.get(column), 'name');
  const keys = findings.keys.map(({ column, type }) => ({ name: nameOf(column), type }));
  const { entities = [], views = [] } = model ?? {};
  const name = freeName(
    findings.name,
    views.map((view) => view.name),
  );
  const known = entities.find((entity) => digest(entity.keys) === digest(keys));
  const subject = keys.map((key) => snakeCase(key.name).replace(/(^|_)(id|key|uuid)$/, '')).join('_');
  const entity =
    known?.name ??
    freeName(
      objectName(subject || `${name}_row`, 'entity'),
      entities.map((one) => one.name),
    );
  const mapped = identity.filter((column) => nameOf(column) !== column).map((column) => [nameOf(column), column]);
  const fields = Object.fromEntries(
    values.map(({ column, type }) => [nameOf(column), nameOf(column) === column ? type : { type, column }]),
  );
  const count = {
    [freeName(`${snakeCase(name)}_count_30d`, [...names.values()])]: { function: 'count', window: '30d' },
  };
  const view = {
    entities: keys.length > 0 ? [entity] : [],
    timestamp: time && nameOf(time),
    source: {
      ...findings.location,
      columns: mapped.length > 0 ? Object.fromEntries(mapped) : undefined,
      where: sometimesEmpty.map((column) => `${nameOf(column)} IS NOT NULL`).join(' AND ') || undefined,
      timezone: options.timezone,
      date_order: options.dateOrder,
      decimal: options.decimal,
      encoding: options.encoding,
    },
    ...(events ? { columns: fields, aggregations: count } : { features: fields }),
  };
  const ownEntity = { [entity]: { keys: Object.fromEntries(keys.map((key) => [key.name, key.type])) } };
  const document = new Document({
    entities: known || keys.length === 0 ? undefined : ownEntity,
    [events ? 'events' : 'tables']: { [name]: view },
  });
  visit(document, {
    Seq(_, node) {
      node.flow = true;
    },
    // A field, an aggregation and a source's columns each fit on a line.
    Map(_, node, path) {
      node.flow = path.filter(isMap).length > 3;
    },
  });
  document.commentBefore = findings.notes.map((note) => ` ${note.replace(/\p{Cc}+/gu, ' ')}`).join('\n') || null;
  return document.toString({ lineWidth: 0 });
}
