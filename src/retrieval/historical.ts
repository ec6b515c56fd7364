import { commonKeys } from '../compiler/lookups/planner.js';
import type { Selection } from '../definitions/feature-selection.js';
import { narrowLookups } from '../definitions/lookup-chain.js';
import type { CallerColumn } from '../definitions/service-columns.js';
import type { Workspace } from '../engine/workspace.js';
import type { Input } from '../files/input.js';
import { requireApplied } from '../registry/registry.js';
import type { Instant } from '../shared/instant.js';
import { type OpenLookup, openLookups } from '../sources/open-history.js';
import { confirmCopies } from '../sources/opened-copies.js';
import { inInputOrder, type Relation } from '../sql/relation.js';
import { addDerived } from './derived-features.js';
import { encode } from './encode.js';
import { columnsRead, type EntityRows, featureColumns, stageEntityRows } from './entity-rows.js';
import { explainRetrieval } from './explain-plan.js';
import { withKnownAt } from './known-at.js';
import {
  asJoined,
  finishLabel,
  type LabelOptions,
  openLabel,
  refuseGivenLabel,
  unknownLabels,
  withLabel,
} from './label.js';
import { type EntityOptions, openEntities } from './open-entities.js';
import { retrieve } from './retrieve.js';
import type { Answer } from './row-set.js';
import { type Selected, select } from './select.js';
import { reportSummary, type Summary, summarize, warnOfUnmatched } from './summary.js';

/** The block size is a multiple of every `mergeBatchRows`, because a batch that is split is merged again row by row. */
const MERGE_SETTINGS = { max_block_size: 65_536 };

/**
 * Rows per batch when the result is put in input order. A larger result has more parts, and a batch is efficient only
 * if it takes a long run of rows from each.
 */
function mergeBatchRows(rows: number): number {
  return rows > 8e6 ? 16_384 : 4096;
}

export interface HistoricalOptions extends Selection, EntityOptions, LabelOptions {}

/** A selection's raw and derived features for each entity row. */
export interface Features {
  /** It also holds each lookup's `outcomeColumn`. */
  readonly relation: Relation;
  readonly lookups: readonly OpenLookup[];
  readonly summary: Summary;
  /** Prints the summary and its warnings. */
  report(): Promise<void>;
}

/** Stages the caller's rows with the columns in `read` typed, in the order that suits the lookups. */
export function stageForLookups(
  workspace: Workspace,
  selected: Selected,
  input: Input,
  asKnown: boolean,
  read: readonly CallerColumn[] = columnsRead(asJoined(selected), asKnown ? 'as-known' : 'timed'),
): Promise<EntityRows> {
  refuseGivenLabel(selected, input);
  const joined = asJoined(selected);
  return stageEntityRows(workspace, input, joined, read, commonKeys(joined.service.lookups));
}

/** For a lookup that matched nothing: says so if it would have matched, had created times hidden no row. */
async function hiddenByCreatedTimes(
  workspace: Workspace,
  { model, service, knownAt }: Selected,
  entities: EntityRows,
  { lookup, history }: OpenLookup,
  asKnown: boolean,
): Promise<string | undefined> {
  const { created } = history.view;
  if (!created || (!asKnown && knownAt === undefined)) return undefined;
  // The lookup comes last, after those that give it its keys.
  const chain = narrowLookups(service.lookups, (_, one) => one === lookup);
  const matchesBy = async (moment: Instant | undefined): Promise<boolean> => {
    const result = await retrieve(workspace, entities, await openLookups(workspace, model, chain, moment), false);
    return ((await summarize(workspace, result, chain)).lookups.at(-1)?.matched ?? 0) > 0;
  };
  if (asKnown && (await matchesBy(knownAt))) {
    return `every row that would match was created after its entity row's time, so --as-known hides it. If ${created.column} is the time of a backfill, drop --as-known.`;
  }
  if (knownAt === undefined || !(await matchesBy(undefined))) return undefined;
  return `every row that would match was created after --known-at. Pass a later time, or check the values of ${created.column}.`;
}

/** Point-in-time retrieval, up to but not including the pipeline. */
export async function retrieveFeatures(
  workspace: Workspace,
  selected: Selected,
  input: Input,
  asKnown = false,
): Promise<Features> {
  return joinFeatures(workspace, selected, await stageForLookups(workspace, selected, input, asKnown), asKnown);
}

/** The same for entity rows that are already staged. */
export async function joinFeatures(
  workspace: Workspace,
  selected: Selected,
  entities: EntityRows,
  asKnown: boolean,
): Promise<Features> {
  const lookups = await openLookups(workspace, selected.model, selected.service.lookups, selected.knownAt);
  const joined = [...lookups, ...(await openLabel(workspace, selected))];
  const result = await retrieve(workspace, entities, joined, asKnown);
  const looked = { from: result, columns: [...entities.columns, ...featureColumns(selected)] };
  const features = addDerived(workspace, looked, asJoined(selected).service);
  const { relation, ...labelled } = await finishLabel(workspace, selected, features, joined);
  await confirmCopies(workspace);
  const summary = { ...(await summarize(workspace, result, selected.service.lookups)), ...labelled };
  return {
    relation,
    lookups,
    summary,
    report: () => {
      reportSummary(workspace.reporter, summary);
      return warnOfUnmatched(workspace, result, lookups, summary, (open) =>
        hiddenByCreatedTimes(workspace, selected, entities, open, asKnown),
      );
    },
  };
}

async function open(workspace: Workspace, options: HistoricalOptions): Promise<[Selected, Input]> {
  const { model } = await requireApplied(workspace);
  const selected = withKnownAt(workspace, withLabel(await select(workspace, model, options), options), options);
  return [selected, await openEntities(workspace, selected, options)];
}

export async function getHistorical(workspace: Workspace, options: HistoricalOptions): Promise<Answer> {
  const [selected, input] = await open(workspace, options);
  const { relation, summary, report } = await retrieveFeatures(workspace, selected, input, options.asKnown);
  const encoded = await encode(workspace, relation, selected.pipeline, 'batch');
  // Do not batch encoded rows: they can be very wide, so a batch of them would take a lot of memory.
  const batchRows = selected.pipeline || workspace.memoryLimit ? undefined : mergeBatchRows(summary.rows);
  return {
    select: inInputOrder(encoded, selected.service.exclude, batchRows),
    columns: encoded.columns,
    settings: batchRows === undefined ? encoded.settings : MERGE_SETTINGS,
    summary,
    async report() {
      await report();
      const { label } = summary;
      for (const phrase of label ? unknownLabels(selected, label) : [])
        workspace.reporter.info(`The label ${label?.name} is null in ${phrase}.`);
    },
  };
}

export async function explainHistorical(workspace: Workspace, options: HistoricalOptions): Promise<string> {
  const { asKnown = false } = options;
  const [selected, input] = await open(workspace, options);
  const entities = await stageForLookups(workspace, selected, input, asKnown);
  const lookups = await openLookups(workspace, selected.model, selected.service.lookups, selected.knownAt);
  return explainRetrieval(workspace, entities, [...lookups, ...(await openLabel(workspace, selected))], asKnown);
}
