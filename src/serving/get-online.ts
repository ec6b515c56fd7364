import { ENTITY_ROWS, entityColumn, type JoinPart, lookupResults } from '../compiler/lookups/join-part.js';
import { onlineLookup } from '../compiler/lookups/online-lookup.js';
import { joinQuery } from '../compiler/lookups/retrieval.js';
import type { Selection } from '../definitions/feature-selection.js';
import { inRounds } from '../definitions/lookup-chain.js';
import { isLive } from '../definitions/model.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { type InputSource, openInput } from '../files/open-input.js';
import { liveRelation } from '../live/live-relation.js';
import { requireApplied } from '../registry/registry.js';
import { addDerived } from '../retrieval/derived-features.js';
import { encode } from '../retrieval/encode.js';
import { columnsRead, type EntityRows, featureColumns, stageEntityRows } from '../retrieval/entity-rows.js';
import type { Answer } from '../retrieval/row-set.js';
import { type Selected, select } from '../retrieval/select.js';
import { reportSummary, type Summary, summarize } from '../retrieval/summary.js';
import { type Instant, now, requireInstant, type TimeInput } from '../shared/instant.js';
import { inInputOrder, type Relation, storedName, subquery } from '../sql/relation.js';
import { identifier, list, sql } from '../sql/sql.js';
import { findOnlineView } from '../stores/online-row.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import type { ReadOptions } from '../values/read-options.js';
import { instantLiteral, nullableType } from '../values/sql-types.js';
import { relationLog, withRowTime } from './log/log-relation.js';
import { unfilledAggregations } from './unfilled-logs.js';

export interface OnlineOptions extends Selection, ReadOptions {
  /** The keys, and the service's inputs. */
  readonly entities: InputSource;
  /** The time against which a row's age is measured, and at which live logs are read. Default: now. */
  readonly at?: TimeInput;
}

/** Stages the caller's rows. If they lack the input that is the service's time, it is added, with the clock's time. */
async function stageKeys(workspace: Workspace, selected: Selected, input: Input, clock: Instant): Promise<EntityRows> {
  const read = columnsRead(selected, 'none');
  const time = read.find(({ name, fromClock }) => fromClock && input.find(name) === undefined);
  const given = read.filter((column) => column !== time);
  const entities = await stageEntityRows(workspace, input, selected, given);
  if (!time) return entities;
  const { name, type } = time;
  const stored = storedName(name);
  const value = sql`CAST(${instantLiteral(clock)} AS ${nullableType(type)})`;
  return {
    table: subquery(sql`SELECT *, ${value} AS ${identifier(stored)} FROM ${entities.table}`),
    columns: [...entities.columns, { name, stored, type }],
  };
}

/** Online raw and derived features for each row of an input. The relation also holds each `outcomeColumn`. */
export async function lookUpOnline(
  workspace: Workspace,
  selected: Selected,
  input: Input,
  clock: Instant,
): Promise<{ relation: Relation; summary: Summary }> {
  const { model, service } = selected;
  const entities = await stageKeys(workspace, selected, input, clock);
  const store = await onlineStoreOf(workspace);
  const carried = entities.columns.map(({ stored }) => stored);
  let result = entities.table;
  for (const round of inRounds(service.lookups.map((lookup) => ({ lookup })))) {
    const parts: JoinPart[] = [];
    for (const { lookup, index } of round) {
      const view = findOnlineView(model, lookup.from);
      // One column may give two parts of a key, so each part needs a name of its own.
      const keys = lookup.keys.map(({ name }, part) => sql`${entityColumn(name)} AS _hc_key_part_${part}`);
      const wanted =
        keys.length === 0 ? undefined : sql`SELECT DISTINCT ${list(keys)} FROM ${result} AS ${ENTITY_ROWS}`;
      const unfilled = await unfilledAggregations(workspace, view);
      const features = lookup.outputs.map(({ feature }) => feature);
      const rows = await (isLive(view)
        ? liveRelation(workspace, view, features, wanted, clock)
        : store.relation(workspace, view, wanted));
      const part = onlineLookup(service, lookup, index, view, rows, instantLiteral(clock), unfilled);
      parts.push(withRowTime(selected, view, part));
    }
    result = await workspace.stage('result', joinQuery(sql`SELECT * FROM ${result}`, carried, parts));
    carried.push(...parts.flatMap(lookupResults));
  }
  return {
    relation: addDerived(
      workspace,
      { from: result, columns: [...entities.columns, ...featureColumns(selected)] },
      service,
    ),
    summary: await summarize(workspace, result, service.lookups),
  };
}

export async function getOnline(workspace: Workspace, options: OnlineOptions): Promise<Answer> {
  const clock = options.at === undefined ? now() : requireInstant(options.at, '--at');
  const selected = await select(workspace, (await requireApplied(workspace)).model, options);
  const input = await openInput(workspace, options.entities, options);
  const { relation, summary } = await lookUpOnline(workspace, selected, input, clock);
  const encoded = await encode(workspace, relation, selected.pipeline, 'online');
  const log = relationLog(workspace, selected, encoded, clock);
  return {
    select: inInputOrder(encoded, selected.service.exclude),
    columns: encoded.columns,
    settings: encoded.settings,
    summary: log ? { ...summary, requestId: log.requestId } : summary,
    async report() {
      reportSummary(workspace.reporter, summary);
      await log?.write();
    },
  };
}
