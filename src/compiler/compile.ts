import { labelLog, withLabelLookup } from '../definitions/label.js';
import { inRounds } from '../definitions/lookup-chain.js';
import { findNamed, findView, hasOnlineRows, type Model, type Service, type View } from '../definitions/model.js';
import { callerColumns } from '../definitions/service-columns.js';
import { isStored } from '../definitions/sources/source-kinds.js';
import { inInputOrder, ROW, storedName, subquery } from '../sql/relation.js';
import { comment, identifier, list, type Sql, sql } from '../sql/sql.js';
import { render } from '../sql/template.js';
import { wrapLines } from '../sql/wrap-lines.js';
import { nullableType } from '../values/sql-types.js';
import { withDerived } from './expressions/derived.js';
import { lookupResults } from './lookups/join-part.js';
import { newestEvent, withKnownLabel } from './lookups/label-outcome.js';
import { entityKeyFilter, historicalLookup, joinQuery } from './lookups/retrieval.js';
import { materializationJob, onlineRows } from './materialization.js';
import { offlineTable, onlineTable, type Site } from './site.js';
import { createDatabase, createTable } from './tables/ddl.js';
import { historyOf } from './tables/history.js';
import { offlineTableSpec } from './tables/offline-table.js';
import { onlineTableSpec } from './tables/online-table.js';

export interface SqlFile {
  /** A relative path, such as `retrieval/clicks.sql`. */
  readonly path: string;
  readonly sql: string;
}

export interface CompileOptions {
  /** Only this service's retrieval query. */
  readonly service?: string;
  readonly asKnown?: boolean;
}

function tableStatements(site: Site, view: View): Sql[] {
  return [
    ...(isStored(view.source)
      ? createTable(site, offlineTable(site, view), offlineTableSpec(view), `shard_offline_${view.name}`)
      : []),
    ...(hasOnlineRows(view)
      ? createTable(site, onlineTable(site, view), onlineTableSpec(view), `shard_online_${view.name}`)
      : []),
  ];
}

function retrievalStatement(site: Site, model: Model, service: Service, asKnown: boolean): Sql {
  const times = asKnown ? 'as-known' : 'timed';
  const [label, labelled] = [service.labelDefinition, withLabelLookup(service)];
  const log = label && labelLog(findView(model, label.from), label);
  const read = callerColumns(labelled, model.views, { times }, () => {});
  const carried = read.map(({ name }) => storedName(name));
  const [first = [], ...later] = inRounds(labelled.lookups.map((lookup) => ({ lookup })));
  // The result of each round of lookups is the entity rows of the next.
  let rows = sql`SELECT * FROM entities`;
  for (const round of [first, ...later]) {
    const parts = round.map(({ lookup, index }) => {
      const history = historyOf(site, (lookup.looksAhead && log) || findView(model, lookup.from));
      return historicalLookup(lookup, history, { index, asKnown, keyFilter: entityKeyFilter(lookup, history) });
    });
    rows = joinQuery(rows, carried, parts);
    carried.push(...round.flatMap(lookupResults));
  }
  const names = [...read, ...service.lookups.flatMap((lookup) => lookup.outputs)].map(({ name }) => name);
  const joined = {
    from: subquery(rows),
    columns: names.map((name) => ({ name, stored: storedName(name) })),
  };
  const inputs = [
    sql`${ROW} UInt64`,
    ...read.map(({ name, type }) => sql`${identifier(storedName(name))} ${nullableType(type)}`),
  ];
  const features = withDerived(joined, labelled);
  const result =
    label && log
      ? withKnownLabel(features, label, service.lookups.length, subquery(newestEvent(log, historyOf(site, log))))
      : features;
  return render('service', {
    name: comment(service.name),
    inputs: list(inputs),
    select: inInputOrder(result, service.exclude),
  });
}

function materializationStatement(site: Site, view: View): Sql {
  const span = { end: sql`{end:DateTime64(6, 'UTC')}`, runAt: sql`toUnixTimestamp64Nano(now64(9))` };
  const job = materializationJob(view, onlineTable(site, view), onlineRows(historyOf(site, view), span));
  return sql`-- Input: the query parameter "end", as set by SET param_end = '2025-03-01 00:00:00'.\n${job}`;
}

function file(path: string, statements: readonly Sql[]): SqlFile {
  return { path, sql: statements.map((statement) => `${wrapLines(statement)};\n`).join('\n') };
}

/** Compiles a model to SQL: its tables, a retrieval query per service, and a materialization job per online view. */
export function compileModel(site: Site, model: Model, { service, asKnown = false }: CompileOptions = {}): SqlFile[] {
  const services = service === undefined ? model.services : [findNamed(model.services, service, 'feature service')];
  const retrievals = services.map((one) =>
    file(`retrieval/${one.name}.sql`, [retrievalStatement(site, model, one, asKnown)]),
  );
  if (service !== undefined) return retrievals;
  return [
    file('tables.sql', [createDatabase(site), ...model.views.flatMap((view) => tableStatements(site, view))]),
    ...retrievals,
    ...model.views
      .filter(hasOnlineRows)
      .map((view) => file(`materialize/${view.name}.sql`, [materializationStatement(site, view)])),
  ];
}
