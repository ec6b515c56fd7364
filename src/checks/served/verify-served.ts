import type { Model } from '../../definitions/model.js';
import type { Workspace } from '../../engine/workspace.js';
import { findVersion } from '../../registry/find-version.js';
import { withReads } from '../../registry/followed-renames.js';
import { brokenReads, thaw } from '../../registry/frozen-service.js';
import { requireApplied } from '../../registry/registry.js';
import type { EntityRows } from '../../retrieval/entity-rows.js';
import { pipelineOf, type Selected } from '../../retrieval/select.js';
import { LOG_ORDER, type LogLayout } from '../../serving/log/layout.js';
import { type LogPart, readLog, type ServedOptions } from '../../serving/log/read-log.js';
import { HindcastError } from '../../shared/errors.js';
import { plural } from '../../shared/wording.js';
import { confirmCopies } from '../../sources/opened-copies.js';
import { subquery } from '../../sql/relation.js';
import { list, sql } from '../../sql/sql.js';
import { asNumber } from '../../values/value.js';
import { type SamplingOptions, samplingOf } from '../verify/sampling.js';
import { CAUSES, type Cause } from './cause-names.js';
import { withCauses } from './causes.js';
import { outputsOf, replay } from './replay.js';
import { EXAMPLES_PER_CAUSE, type ServedDifference, type Tally, tally } from './tally.js';

export interface VerifyServedOptions extends ServedOptions, SamplingOptions {
  readonly served: true;
}

export interface ServedFeature {
  readonly name: string;
  /** The compared rows that have this feature. */
  readonly rows: number;
  readonly different: number;
  /** `different` over `rows`. */
  readonly share: number;
  /** The number of rows with each cause that occurs. */
  readonly causes: Partial<Record<Cause, number>>;
  readonly examples: readonly ServedDifference[];
}

export interface ServedVerification {
  /** At least one row was compared, and none differs. */
  readonly ok: boolean;
  readonly service: string;
  /** The logged rows that were compared. */
  readonly rows: number;
  readonly different: number;
  /** Rows that differ only within the allowed lag. */
  readonly excused: number;
  readonly features: readonly ServedFeature[];
  /** Rows that cannot be computed again, because something that they read has been removed or redefined. */
  readonly notCompared: readonly { readonly rows: number; readonly version?: number; readonly reason: string }[];
}

/** The options of a plain `verify` that a logged row settles for itself, with their flags. */
const REFUSED = {
  features: '--features',
  at: '--at',
  inputs: '--input',
  raw: '--raw',
  fullFeatureNames: '--full-feature-names',
};

/** The definition and fitted version that served a log table's rows, even if that version has been retired. */
async function selectedOf(workspace: Workspace, model: Model, layout: LogLayout): Promise<Selected> {
  const service = thaw(layout.service, withReads(layout.frozen, layout.reads));
  if (layout.version === undefined) return { model, service, fullFeatureNames: false };
  const { head } = await findVersion(workspace, `${layout.service}@${layout.version}`);
  const isEncoded = layout.columns.some(({ role }) => role === 'encoded');
  const pipeline = isEncoded ? await pipelineOf(workspace, head) : undefined;
  return { model, service, fullFeatureNames: false, version: head, pipeline };
}

/** Takes from each part its share of a sample of `size` rows. */
function sampled(parts: readonly LogPart[], size: number | undefined, seed: number): readonly LogPart[] {
  const total = parts.reduce((sum, { rows }) => sum + rows, 0);
  if (size === undefined || size >= total) return parts;
  return parts.map(({ layout, from, rows }) => {
    const taken = Math.ceil((size * rows) / total);
    const select = sql`SELECT * FROM ${from} ORDER BY sipHash64(${seed}, ${list(LOG_ORDER)}) LIMIT ${taken}`;
    return { layout, from: subquery(select), rows: taken };
  });
}

type Compared = Tally & Pick<LogPart, 'layout' | 'rows'>;

async function compare(workspace: Workspace, model: Model, part: LogPart, lag: number | undefined): Promise<Compared> {
  const { layout } = part;
  const selected = await selectedOf(workspace, model, layout);
  const { logged, differing } = await replay(workspace, selected, part);
  const count = async ({ table }: EntityRows): Promise<number> =>
    asNumber((await workspace.engine.query(sql`SELECT count() AS total FROM ${table}`))[0]?.total);
  // A running server may have added rows since the part was counted.
  const rows = await count(logged);
  if ((await count(differing)) === 0) return { layout, rows, different: 0, excused: 0, outputs: new Map() };
  return {
    layout,
    rows,
    ...(await tally(workspace, layout, await withCauses(workspace, selected, layout, differing, lag))),
  };
}

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

function featureOf(name: string, compared: readonly Compared[]): ServedFeature {
  const rows = sum(compared.map(({ layout, rows }) => (outputsOf(layout).some((one) => one.name === name) ? rows : 0)));
  const found = compared.flatMap(({ outputs }) => outputs.get(name) ?? []);
  const counts = CAUSES.map((cause, code) => [cause, sum(found.map((one) => one.counts[code] ?? 0))] as const);
  const different = sum(counts.map(([cause, count]) => (cause === 'excused' ? 0 : count)));
  const all = found.flatMap(({ examples }) => examples);
  const examples = CAUSES.flatMap((cause) => all.filter((one) => one.cause === cause).slice(0, EXAMPLES_PER_CAUSE));
  const causes = Object.fromEntries(counts.filter(([, count]) => count > 0));
  return { name, rows, different, share: different / (rows || 1), causes, examples };
}

/** Computes each logged row again from history: at its own time, and with its own inputs, definition and version. */
export async function verifyServed(workspace: Workspace, options: VerifyServedOptions): Promise<ServedVerification> {
  const { reporter } = workspace;
  const [, flag] = Object.entries(REFUSED).find(([name]) => Reflect.get(options, name)) ?? [];
  if (flag) throw new HindcastError(`--served checks each row as it was served, so it takes no ${flag}. Drop that.`);
  const { sample, seed, lag } = samplingOf(options);
  const { model } = await requireApplied(workspace);
  const parts = await readLog(workspace, model, options);
  const notCompared = parts.flatMap(({ layout, rows }) => {
    const [broken] = brokenReads(layout, model);
    return broken === undefined ? [] : [{ rows, version: layout.version, reason: `they read ${broken}` }];
  });
  for (const { rows, reason } of notCompared) {
    reporter.warn(
      `the definitions have changed since ${plural(rows, 'logged row')}, which cannot be compared: ${reason}.`,
    );
  }
  const comparable = parts.filter(({ layout }) => brokenReads(layout, model).length === 0);
  const compared: Compared[] = [];
  for (const part of sampled(comparable, sample, seed)) compared.push(await compare(workspace, model, part, lag));
  await confirmCopies(workspace);
  const names = new Set(compared.flatMap(({ layout }) => outputsOf(layout).map(({ name }) => name)));
  const total = (count: 'rows' | 'different' | 'excused'): number => sum(compared.map((part) => part[count]));
  return {
    ok: total('rows') > 0 && total('different') === 0,
    service: options.service,
    rows: total('rows'),
    different: total('different'),
    excused: total('excused'),
    features: [...names].map((name) => featureOf(name, compared)),
    notCompared,
  };
}
