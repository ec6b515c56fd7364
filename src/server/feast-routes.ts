import { withWorkspace } from '../engine/workspace.js';
import { materialize } from '../ingest/materialize.js';
import { type FrameOptions, type PushTarget, pushFrame } from '../ingest/push.js';
import { clockAt } from '../serving/clock.js';
import type { DefinitionsCache } from '../serving/definitions-cache.js';
import { type Frame, frameOfColumns } from '../serving/frame.js';
import { answer } from '../serving/request.js';
import { HindcastError } from '../shared/errors.js';
import { formatInstant, now, requireInstant } from '../shared/instant.js';
import { quote } from '../shared/wording.js';
import { onlineStoreKindOf } from '../stores/online-store-kinds.js';
import * as bodies from './bodies.js';
import type { Limits } from './defaults.js';
import { withDocumentCells } from './document-cells.js';
import { feastResponse } from './feast-response.js';
import type { Health } from './health.js';
import { HttpError } from './http-error.js';
import type { Metrics } from './metrics.js';
import { type Route, route } from './route.js';

const DONE = '{}';
const REQUEST_ID_HEADER = 'x-request-id';

/** Feast's SDK sends a row's times in UTC with no offset, and a timestamp feature as seconds since 1970. */
const FROM_FEAST_SDK: FrameOptions = { oneView: true, timezone: 'UTC', epochUnit: 'seconds' };

type Df = Readonly<Record<string, unknown[] | Record<string, unknown>>>;

function frameOfDf(df: Df): Frame {
  const index = new Set(Object.values(df).flatMap((column) => (Array.isArray(column) ? [] : Object.keys(column))));
  const columns = Object.entries(df).map(([name, column]) => {
    if (Array.isArray(column)) {
      if (index.size === 0) return [name, column];
      throw new HindcastError(`in "df", ${quote(name)} is a list and other columns are objects. Send lists alone.`);
    }
    if (Object.keys(column).length === index.size) return [name, [...index].map((row) => column[row])];
    throw new HindcastError(`in "df", ${quote(name)} lacks rows that other columns have. Give it a value for each.`);
  });
  return frameOfColumns('"df"', Object.fromEntries(columns));
}

/** Repeats the time checks of `materialize`, so that the errors name the request's fields rather than CLI flags. */
function checkSpan(start: string | null | undefined, end: string): void {
  const [last, clock] = [requireInstant(end, '"end_ts"'), now()];
  if (last > clock) {
    throw new HindcastError(`"end_ts" is in the future. Give a time up to the server's, ${formatInstant(clock)}.`);
  }
  if (start && requireInstant(start, '"start_ts"') > last) {
    throw new HindcastError('"start_ts" is after "end_ts". Swap them.');
  }
}

/** The routes that Feast's clients call. */
export function feastRoutes(cache: DefinitionsCache, health: Health, metrics: Metrics, limits: Limits): Route[] {
  const { maxKeys, maxResponseSize } = limits;

  async function store(name: string, df: Df, to: PushTarget, options?: FrameOptions): Promise<string> {
    health.refuseIfUnresponsive();
    const frame = withDocumentCells(frameOfDf(df), df);
    for (const view of await pushFrame(cache, name, frame, to, options)) metrics.pushed(view, frame.length);
    return DONE;
  }

  async function bringOnline(start?: string | null, end?: string | null, tables?: string[] | null): Promise<string> {
    if (typeof end === 'string') checkSpan(start, end);
    health.refuseIfUnresponsive();
    const options = { start: start ?? undefined, end: end ?? undefined, tables: tables ?? undefined };
    await withWorkspace(cache.project, (workspace) => materialize(workspace, options));
    return DONE;
  }

  return [
    route({
      path: '/get-online-features',
      summary: 'Read the newest features of some keys',
      need: 'read',
      body: bodies.FeaturesBody,
      reply: bodies.FeaturesReply,
      async handle({ entities, features, feature_service, full_feature_names, at }, reply) {
        if (!feature_service === !features?.length) {
          throw new HindcastError('say what to read: give either "feature_service" or "features", and not both.');
        }
        const frame = withDocumentCells(frameOfColumns('"entities"', entities), entities);
        if (frame.length > maxKeys) {
          const limit = `this request has ${frame.length} keys, and the limit is ${maxKeys}.`;
          throw new HttpError(413, `${limit} Send several requests, or raise --max-keys.`);
        }
        if (onlineStoreKindOf(cache.project).inDatabase) health.refuseIfUnresponsive();
        const selection = {
          service: feature_service || undefined,
          features: features ?? undefined,
          fullFeatureNames: full_feature_names ?? false,
        };
        const clock = typeof at === 'string' ? clockAt(requireInstant(at, '"at"')) : undefined;
        const answered = await answer(cache, selection, frame, clock);
        metrics.lookedUp(answered.lookups);
        const body = feastResponse(answered.columns, answered.types, maxResponseSize);
        const requestId = cache.log.record(answered, reply.request.headers[REQUEST_ID_HEADER]);
        if (requestId !== undefined) reply.header(REQUEST_ID_HEADER, requestId);
        return body;
      },
    }),
    route({
      path: '/push',
      summary: 'Store rows online, offline or both',
      need: 'write',
      body: bodies.PushBody,
      handle: ({ push_source_name, df, to }) => store(push_source_name, df, to ?? 'online'),
    }),
    route({
      path: '/write-to-online-store',
      summary: 'Store rows online',
      need: 'write',
      body: bodies.WriteOnlineBody,
      handle: ({ feature_view_name, df }) => store(feature_view_name, df, 'online', FROM_FEAST_SDK),
    }),
    route({
      path: '/materialize',
      summary: 'Put online the rows between two times',
      need: 'write',
      body: bodies.MaterializeBody,
      async handle({ start_ts, end_ts, feature_views, disable_event_timestamp }) {
        if (disable_event_timestamp) return bringOnline(null, null, feature_views);
        if (start_ts && end_ts) return bringOnline(start_ts, end_ts, feature_views);
        throw new HindcastError('give both "start_ts" and "end_ts". /materialize-incremental needs no start.');
      },
    }),
    route({
      path: '/materialize-incremental',
      summary: 'Bring the online store up to a time',
      need: 'write',
      body: bodies.IncrementalBody,
      handle: ({ end_ts, feature_views }) => bringOnline(null, end_ts, feature_views),
    }),
  ];
}
