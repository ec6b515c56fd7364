import { rowsOfFirstLookup } from '../compiler/lookups/generated-rows.js';
import { keysSeenBy } from '../compiler/lookups/known-keys.js';
import { isTimeInput } from '../definitions/service-columns.js';
import type { Workspace } from '../engine/workspace.js';
import { openEntitiesQuery } from '../files/entities-query.js';
import type { Input } from '../files/input.js';
import { type InputSource, openInput } from '../files/open-input.js';
import { openQuery } from '../files/query-input.js';
import { HindcastError } from '../shared/errors.js';
import { openLookups } from '../sources/open-history.js';
import { subquery } from '../sql/relation.js';
import type { ReadOptions } from '../values/read-options.js';
import type { KnownAtOption } from './known-at.js';
import { warnOfOwnEvents } from './own-events.js';
import { parseSchedule, type ScheduleOptions, warnOfLocalTimes } from './schedule.js';
import type { Selected } from './select.js';

/** Where the entity rows come from: exactly one of `entities`, `entitiesQuery`, `at`, and `from` with `to`. */
export interface EntityOptions extends ReadOptions, KnownAtOption, ScheduleOptions {
  readonly entities?: InputSource;
  /** A ClickHouse SELECT. It needs an ORDER BY for a random split to be reproducible. */
  readonly entitiesQuery?: string;
  /** Hides from each entity row what was created after its time. */
  readonly asKnown?: boolean;
}

/** Opens the entity rows that the options name. */
export async function openEntities(workspace: Workspace, selected: Selected, options: EntityOptions): Promise<Input> {
  const { model, knownAt, label } = selected;
  // A label needs its keys and its time only where it is computed.
  const service = { ...selected.service, labelDefinition: label?.definition };
  const { entities, entitiesQuery, at, from, to, every, asKnown = false } = options;
  const option = at === undefined && (from ?? to ?? every) !== undefined ? '--from with --to' : '--at';
  if ([entities, entitiesQuery, at ?? from ?? to ?? every].filter((given) => given !== undefined).length > 1) {
    throw new HindcastError(`give only one of --entities, --entities-query and ${option}.`);
  }
  const wanted = parseSchedule(options);
  if (entities !== undefined) return openInput(workspace, entities, options);
  if (entitiesQuery !== undefined) return openEntitiesQuery(workspace, entitiesQuery, options);
  if (!wanted) {
    throw new HindcastError(
      'give the entity rows: --entities FILE, --entities-query SQL or --at TIME. For a period, give --from and --to.',
    );
  }
  const inputs = service.inputs.filter((input) => !isTimeInput(service, input)).map(({ name }) => name);
  if (inputs.length > 0) {
    throw new HindcastError(
      `${option} cannot supply the inputs of ${service.name} (${inputs.join(', ')}). Use --entities.`,
    );
  }
  const reads = await openLookups(workspace, model, service.lookups, knownAt);
  const rows =
    'times' in wanted
      ? keysSeenBy(service, reads, wanted, asKnown)
      : rowsOfFirstLookup(service, reads, wanted.start, wanted.end);
  warnOfLocalTimes(workspace.reporter, options);
  await warnOfOwnEvents(workspace, selected, reads, wanted, asKnown);
  return openQuery(workspace, subquery(rows), `the result of ${option}`, {});
}
