import type { Selection } from '../../definitions/feature-selection.js';
import { findView, isLive } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { readMaterializations } from '../../registry/materializations.js';
import { requireApplied } from '../../registry/registry.js';
import { columnsRead } from '../../retrieval/entity-rows.js';
import { type Selected, select } from '../../retrieval/select.js';
import { toMicroseconds } from '../../shared/duration.js';
import { HindcastError } from '../../shared/errors.js';
import { formatInstant, type Instant, now, requireInstant, type TimeInput } from '../../shared/instant.js';
import { plural } from '../../shared/wording.js';
import { openLookups } from '../../sources/open-history.js';
import { confirmCopies } from '../../sources/opened-copies.js';
import type { Row, Value } from '../../values/value.js';
import { descriptorOf, isScalar, type ValueType } from '../../values/value-type.js';
import { typedRow } from '../given-row.js';
import { rowText, shortTime } from '../wording.js';
import { type SamplingOptions, samplingOf } from './sampling.js';
import type { Check } from './verify-keys.js';
import { type VerifiedLookup, verifyLookup } from './verify-lookup.js';
import type { CheckedKeys } from './verify-rows.js';
import type { VerifiedOutputs } from './verify-serving.js';

export interface VerifyOptions extends Omit<Selection, 'timestampColumn'>, SamplingOptions {
  /** Default: now. */
  readonly at?: TimeInput;
  /** Values for the service's inputs. Any other input gets a placeholder value. */
  readonly inputs?: Row;
}

export interface Verification {
  /** No key is missing, different or not materialized yet. */
  readonly ok: boolean;
  readonly at: string;
  readonly lookups: readonly VerifiedLookup[];
  /** Absent when the selection has neither derived features nor a pipeline. */
  readonly outputs?: VerifiedOutputs;
}

function checkOf(options: VerifyOptions): Omit<Check, 'states'> {
  if (['from', 'to', 'requestId'].some((name) => Reflect.get(options, name))) {
    throw new HindcastError('--from, --to and --request-id choose logged rows. Add --served.');
  }
  const at = options.at === undefined ? now() : requireInstant(options.at, '--at');
  const { lag, ...sampling } = samplingOf(options);
  return { at, ...sampling, excusedAfter: lag === undefined ? undefined : at - toMicroseconds(lag) };
}

function placeholder(type: ValueType, at: Instant): Value {
  return isScalar(type) ? descriptorOf(type).example(at) : [];
}

function inputsOf(selected: Selected, given: Row, at: Instant): Row {
  const inputs = columnsRead(selected, 'none').filter(({ use }) => use === 'input');
  const placeholders = Object.fromEntries(inputs.map(({ name, type }) => [name, placeholder(type, at)]));
  return typedRow(given, placeholders, inputs, '--input');
}

function warnOfGaps(
  { reporter }: Workspace,
  { states, at, excusedAfter }: Check,
  { lookups, outputs }: Verification,
): void {
  for (const { from, keys, bothNull, different, comparedAt } of lookups) {
    const end = states.get(from)?.end;
    if (keys === 0) reporter.warn(`${from} has no keys to compare, offline or online.`);
    else if (bothNull === keys) {
      reporter.warn(
        `every key of ${from} is null on both sides, so no value was compared. If its rows are older than the lookback, pass an earlier --at.`,
      );
    }
    if (excusedAfter !== undefined && end !== undefined && end < excusedAfter && comparedAt !== formatInstant(at)) {
      reporter.warn(
        `${from} was compared as of its last materialize, ${shortTime(comparedAt)}, which is further back than --allow-lag.`,
      );
    }
    if (different > 0 && end !== undefined && end > at && comparedAt === formatInstant(at)) {
      reporter.warn(
        `${from} is materialized up to ${shortTime(formatInstant(end))}, after --at, so its online rows may rightly be newer.`,
      );
    }
  }
  if (!outputs || outputs.refused === 0) return;
  const hint =
    Object.keys(outputs.inputs).length > 0 ? ' If an input is the cause, set it with --input NAME=VALUE.' : '';
  reporter.warn(
    `the pipeline refuses ${plural(outputs.refused, 'row')}, in serving and training alike, by "handle_invalid: error".${hint}`,
  );
}

export async function verify(workspace: Workspace, options: VerifyOptions): Promise<Verification> {
  const check = { ...checkOf(options), states: await readMaterializations(workspace) };
  const selected = await select(workspace, (await requireApplied(workspace)).model, options);
  const { model, service, pipeline } = selected;
  const inputs = inputsOf(selected, options.inputs ?? {}, check.at);
  const offline = service.lookups.find(({ from }) => !findView(model, from).online);
  if (offline)
    throw new HindcastError(
      `${offline.from} has "online: false", so there is nothing to compare. Select other features.`,
    );

  const lookups: VerifiedLookup[] = [];
  const checked: CheckedKeys[] = [];
  for (const open of await openLookups(workspace, model, service.lookups)) {
    workspace.reporter.progress(`comparing ${open.lookup.from}`);
    const { verified, keys } = await verifyLookup(workspace, selected, open, check);
    lookups.push(verified);
    checked.push({ lookup: open.lookup, keys });
  }
  let outputs: VerifiedOutputs | undefined;
  if (pipeline || service.derived.length > 0) {
    const { verifyServing } = await import('./verify-serving.js');
    // A live log's floats may have been found equal with more allowance for rounding than the next step has.
    const isExact = !service.lookups.some(({ from }) => isLive(findView(model, from)));
    const settled = isExact && check.sample === undefined && lookups.every(({ keys, equal }) => equal === keys);
    const madeUp = Object.entries(inputs).filter(([name]) => !Object.hasOwn(options.inputs ?? {}, name));
    outputs = await verifyServing(workspace, selected, checked, { ...check, inputs, settled }).catch((error) => {
      if (!(error instanceof HindcastError) || error.kind === 'unavailable' || madeUp.length === 0) throw error;
      const hint = `verify made up ${rowText(Object.fromEntries(madeUp))}. If that is the cause, use --input NAME=VALUE.`;
      throw new HindcastError(`${error.message}\n${hint}`, error.kind);
    });
  }
  await confirmCopies(workspace);
  const ok = lookups.every(({ keys, equal, excused }) => equal + excused === keys) && !outputs?.different;
  const verification = { ok, at: formatInstant(check.at), lookups, outputs };
  warnOfGaps(workspace, check, verification);
  return verification;
}
