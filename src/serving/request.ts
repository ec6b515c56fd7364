import type { Selection } from '../definitions/feature-selection.js';
import type { Project } from '../engine/workspace.js';
import type { Selected } from '../retrieval/select.js';
import { type Instant, requireInstant, type TimeInput } from '../shared/instant.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { valuesToCaller } from '../values/for-caller.js';
import { type Clock, clockAt, clockNow } from './clock.js';
import type { Definitions } from './definitions.js';
import type { DefinitionsCache } from './definitions-cache.js';
import { type Frame, frameOfRows } from './frame.js';
import type { OnlineColumn } from './look-up.js';
import { type Answered, prepareSelection } from './prepared-selection.js';

type EntityRows = readonly Readonly<Record<string, unknown>>[];

export interface OnlineRequest extends Omit<Selection, 'timestampColumn'> {
  /** The keys and inputs of each row. */
  readonly entities: EntityRows;
  /** The time against which a row's age is measured. Default: now. */
  readonly at?: TimeInput;
  /** The id under which the rows are logged: up to 128 ASCII characters, with no spaces. Default: a new UUID. */
  readonly requestId?: string;
}

export interface OnlineResponse {
  /** The keys, the inputs, and then the features. */
  readonly columns: readonly OnlineColumn[];
  /** Present if the service has a log. */
  readonly requestId?: string;
}

export function answer(
  cache: DefinitionsCache,
  selection: Selection,
  entities: Frame,
  clock: Clock = clockNow(),
): Promise<Answered> {
  const attempt = async (definitions: Definitions): Promise<Answered> => {
    const answered = await (await definitions.prepared(selection))(entities, clock);
    if (answered.absent.every((view) => definitions.absent.has(view))) return answered;
    // An online table is missing. A recent apply may have replaced it, so retry if there are newer definitions.
    const newest = await cache.check().catch(() => definitions);
    if (newest !== definitions) return attempt(newest);
    definitions.noteAbsent(answered.absent);
    return answered;
  };
  return cache.use(attempt, ({ kind }) => kind !== 'unavailable');
}

export async function getOnlineFeatures(cache: DefinitionsCache, request: OnlineRequest): Promise<OnlineResponse> {
  const clock = request.at === undefined ? undefined : clockAt(requireInstant(request.at, '"at"'));
  const answered = await answer(cache, request, frameOfRows('"entities"', request.entities), clock);
  const { columns, types } = answered;
  const requestId = cache.log.record(answered, request.requestId);
  return {
    ...(requestId === undefined ? {} : { requestId }),
    columns: columns.map((column, index) => ({ ...column, values: valuesToCaller(column.values, types[index]) })),
  };
}

/**
 * Like `getOnlineFeatures`, but for a selection that is already resolved, and without the cache of definitions. Values
 * come back as they are held.
 */
export async function selectedFeatures(
  project: Project,
  selected: Selected,
): Promise<(entities: EntityRows, at: Instant) => Promise<OnlineResponse>> {
  const prepared = prepareSelection(project, await onlineStoreOf(project), selected);
  return (entities, at) => prepared(frameOfRows('"entities"', entities), clockAt(at));
}
