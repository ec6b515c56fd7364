import type { CatalogOptions } from './catalog/catalog.js';
import type { Catalog } from './catalog/catalog-data.js';
import type { Audit, AuditOptions } from './checks/audit/audit.js';
import type { CheckOptions, CheckReport } from './checks/data/check.js';
import type { Drift, DriftOptions } from './checks/drift/drift.js';
import type { ExplainOptions, Explanation } from './checks/explain/explain.js';
import type { ServedVerification, VerifyServedOptions } from './checks/served/verify-served.js';
import type { Verification, VerifyOptions } from './checks/verify/verify.js';
import type { CompileOptions, SqlFile } from './compiler/compile.js';
import { siteOf } from './compiler/site.js';
import type { Model } from './definitions/model.js';
import { findRepo } from './definitions/repo-files.js';
import type { ApplyOptions, ApplyResult } from './deploy/apply.js';
import type { Plan, PlanOptions } from './deploy/plan.js';
import type { TableStatus } from './deploy/status.js';
import { type Project, runOperation, type Workspace } from './engine/workspace.js';
import type { Imported, ImportFeastOptions } from './importing/feast/import-feast.js';
import type { InferOptions, Inferred } from './inference/infer.js';
import type { Followed, FollowOptions } from './ingest/follow.js';
import type { Materialized, MaterializeOptions } from './ingest/materialize.js';
import type { PushOptions } from './ingest/push.js';
import type { Consumed } from './ingest/streams/stream-state.js';
import type { WriteRowsOptions, Written } from './ingest/write.js';
import type { BadMessagesOptions, SetAsideMessage } from './registry/bad-messages.js';
import type { AppliedRevision } from './registry/history.js';
import type { HistoricalOptions } from './retrieval/historical.js';
import { type RowSet, rowSet } from './retrieval/row-set.js';
import type { ConsumeOptions } from './server/consume.js';
import type { RunningServer, ServeOptions } from './server/serve.js';
import type { DefinitionsCache } from './serving/definitions-cache.js';
import type { PathDescription } from './serving/describe-path.js';
import type { OnlineOptions } from './serving/get-online.js';
import type { ServedOptions } from './serving/log/read-log.js';
import type { OnlineRequest, OnlineResponse } from './serving/request.js';
import { HindcastError } from './shared/errors.js';
import { defaultReporter, maskingReporter, type Reporter } from './shared/reporter.js';
import { withoutSecrets } from './shared/secrets.js';
import type { FitOptions, FitResult } from './training/fit.js';
import type { ScoreOptions } from './training/score.js';
import type { FittedVersion, VersionOptions, VersionsOptions } from './training/versions.js';

export interface OpenOptions {
  /** Receives progress, summaries and warnings. By default only warnings are kept, as process warnings. */
  readonly reporter?: Reporter;
  /** The most bytes of memory that one operation should use. */
  readonly memoryLimit?: number;
  /** Aborting stops the work under way, which then cleans up and rejects. The store can only be closed after that. */
  readonly signal?: AbortSignal;
}

/** The key of the private methods that the command line and the Python bridge use. The package does not export it. */
export const INTERNALS = Symbol('internals');

/** A feature repo and its store. Each operation's code, and the database itself, load when first needed. */
export class FeatureStore {
  readonly #dir: string;
  readonly #options: OpenOptions;
  readonly #releases: (() => Promise<void>)[] = [];
  #project: Promise<Project> | undefined;
  #cache: DefinitionsCache | undefined;
  #closed = false;
  #oneLookup = false;
  readonly [INTERNALS] = {
    project: (): Promise<Project> => this.#open(),
    cache: (): Promise<DefinitionsCache> => this.#definitionsCache(),
    expire: (): void => this.#cache?.expire(),
    /** Promises that one short `getOnline` is all that will be asked. Call it before the store is first used. */
    expectOneLookup: (): void => {
      this.#oneLookup = true;
    },
  };

  private constructor(dir: string, options: OpenOptions) {
    this.#dir = dir;
    this.#options = options;
  }

  /** Opens the repo in `dir`. With none given: `.`, else `./feature_repo`. */
  static async open(dir?: string, options: OpenOptions = {}): Promise<FeatureStore> {
    return new FeatureStore(findRepo(dir), options);
  }

  /** Writes a new repo from a Feast registry, and says what it could not carry over. */
  static async importFeast(options: ImportFeastOptions): Promise<Imported> {
    return (await import('./importing/feast/import-feast.js')).importFeast(options);
  }

  /** Like the method `infer`, but opens no store. Without `repo`, it uses the usual one if there is one. */
  static async infer(options: InferOptions & { readonly repo?: string }, open: OpenOptions = {}): Promise<Inferred> {
    const { inferAlone } = await import('./inference/infer-alone.js');
    return inferAlone(options.repo, options, { ...open, reporter: maskingReporter(open.reporter ?? defaultReporter) });
  }

  /** Definitions for a file, a folder or a table, as YAML for this repo. Nothing needs to be applied. */
  async infer(options: InferOptions): Promise<Inferred> {
    const { infer } = await import('./inference/infer.js');
    return this.#report((workspace) => infer(workspace, options));
  }

  /** Checks the YAML without a database, and returns what it defines. Throws a `DefinitionsError`. */
  async validate(): Promise<Model> {
    const { loadRepo } = await import('./definitions/repo.js');
    return withoutSecrets(loadRepo(this.#dir).model);
  }

  /** The SQL that the YAML stands for. Needs no database. */
  async compile(options: CompileOptions = {}): Promise<SqlFile[]> {
    const { loadRepo } = await import('./definitions/repo.js');
    const { compileModel } = await import('./compiler/compile.js');
    const { config, model } = loadRepo(this.#dir);
    return withoutSecrets(compileModel(siteOf(config), model, options));
  }

  /** What `apply` would do or, with `base`, what has changed since a git revision. */
  async plan({ base }: PlanOptions = {}): Promise<Plan> {
    if (base !== undefined) {
      const { planFromBase } = await import('./deploy/plan-from-base.js');
      return withoutSecrets(await planFromBase(this.#dir, base));
    }
    const { plan } = await import('./deploy/plan.js');
    return this.#report(plan);
  }

  /** Makes the store match the YAML. */
  async apply(options: ApplyOptions = {}): Promise<ApplyResult> {
    const { apply } = await import('./deploy/apply.js');
    return this.#report((workspace) => apply(workspace, options));
  }

  /** The applied definitions. */
  async definitions(): Promise<Model> {
    const { requireApplied } = await import('./registry/registry.js');
    return withoutSecrets((await requireApplied(await this.#open())).model);
  }

  /** Where `serve` and `getOnlineFeatures` compute a service's derived features. Undefined if it has none. */
  async derivedPath(service: string): Promise<PathDescription | undefined> {
    const { describePath } = await import('./serving/describe-path.js');
    return describePath(await this.#open(), service);
  }

  /** The size and freshness of each table and log. */
  async status(): Promise<TableStatus[]> {
    const { status } = await import('./deploy/status.js');
    return this.#report(status);
  }

  /** Who applied what, and when. */
  async history(): Promise<AppliedRevision[]> {
    const { history } = await import('./registry/history.js');
    return this.#report(history);
  }

  /** Writes one batch, whole or not at all, to a table or log with no source. */
  async write(options: WriteRowsOptions): Promise<Written> {
    const { write } = await import('./ingest/write.js');
    return this.#run((workspace) => write(workspace, options));
  }

  /** Writes a stream of JSON Lines in small batches, until it ends. */
  async follow(options: FollowOptions): Promise<Followed> {
    const { follow } = await import('./ingest/follow.js');
    return follow(await this.#open(), options);
  }

  /** Reads Kafka topics into the views that have a `stream`, until it is stopped or has caught up. */
  async consume(options: ConsumeOptions = {}): Promise<Consumed[]> {
    const { consume } = await import('./server/consume.js');
    return consume(await this.#definitionsCache(), options);
  }

  /** The messages that `consume` has set aside. */
  async badMessages(options: BadMessagesOptions = {}): Promise<SetAsideMessage[]> {
    const { listBadMessages } = await import('./registry/bad-messages.js');
    return this.#run((workspace) => listBadMessages(workspace, options));
  }

  /** Point-in-time features for each entity row. */
  getHistorical(options: HistoricalOptions): RowSet {
    return rowSet(
      () => this.#open(),
      async (workspace) => (await import('./retrieval/historical.js')).getHistorical(workspace, options),
    );
  }

  /** The plan and SQL that `getHistorical` would run, as text. */
  async explainHistorical(options: HistoricalOptions): Promise<string> {
    const { explainHistorical } = await import('./retrieval/historical.js');
    return this.#report((workspace) => explainHistorical(workspace, options));
  }

  /** Brings the online store up to a time. */
  async materialize(options: MaterializeOptions = {}): Promise<Materialized[]> {
    const { materialize } = await import('./ingest/materialize.js');
    return this.#run((workspace) => materialize(workspace, options));
  }

  /** Online features for any number of entity rows. */
  getOnline(options: OnlineOptions): RowSet {
    return rowSet(
      () => this.#open(),
      async (workspace) => (await import('./serving/get-online.js')).getOnline(workspace, options),
    );
  }

  /** Online features with their statuses, for a few keys and at low latency. */
  async getOnlineFeatures(options: OnlineRequest): Promise<OnlineResponse> {
    const { getOnlineFeatures } = await import('./serving/request.js');
    return getOnlineFeatures(await this.#definitionsCache(), options);
  }

  /** Stores a few rows online, offline or both, at low latency. */
  async push(options: PushOptions): Promise<void> {
    const { push } = await import('./ingest/push.js');
    return push(await this.#definitionsCache(), options);
  }

  /** Splits, fits a service's pipeline on the train part, and stores the next version. */
  async fit(options: FitOptions): Promise<FitResult> {
    const { fit } = await import('./training/fit.js');
    return this.#run((workspace) => fit(workspace, options));
  }

  /** The fitted versions. */
  async versions(options: VersionsOptions = {}): Promise<FittedVersion[]> {
    const { listVersions } = await import('./training/versions.js');
    return this.#run((workspace) => listVersions(workspace, options));
  }

  /** The text of a version's `fitted.json`. */
  async exportVersion(options: VersionOptions): Promise<string> {
    const { exportVersion } = await import('./training/versions.js');
    return this.#run((workspace) => exportVersion(workspace, options));
  }

  /** Takes a fitted version out of use, so that what it reads can be removed. */
  async retire(options: VersionOptions): Promise<void> {
    const { retireVersion } = await import('./training/versions.js');
    return this.#run((workspace) => retireVersion(workspace, options));
  }

  /** Batch inference with a version's frozen lookups. */
  score(options: ScoreOptions): RowSet {
    return rowSet(
      () => this.#open(),
      async (workspace) => (await import('./training/score.js')).score(workspace, options),
    );
  }

  /** Starts the HTTP feature server. */
  async serve(options: ServeOptions = {}): Promise<RunningServer> {
    const { serve } = await import('./server/serve.js');
    return serve(await this.#definitionsCache(), options);
  }

  /** The rows that a service's log has kept, in the order in which they were served. */
  served(options: ServedOptions): RowSet {
    return rowSet(
      () => this.#open(),
      async (workspace) => (await import('./serving/log/served.js')).served(workspace, options),
    );
  }

  /** Compares a service's logged rows with history, each at its own time. */
  verify(options: VerifyServedOptions): Promise<ServedVerification>;
  /** Compares online with historical values. */
  verify(options: VerifyOptions): Promise<Verification>;
  async verify(options: VerifyOptions | VerifyServedOptions): Promise<Verification | ServedVerification> {
    if ('served' in options && options.served) {
      const { verifyServed } = await import('./checks/served/verify-served.js');
      return this.#run((workspace) => verifyServed(workspace, options));
    }
    const { verify } = await import('./checks/verify/verify.js');
    return this.#run((workspace) => verify(workspace, options));
  }

  /** Shows why each feature of one key has its value. */
  async explain(options: ExplainOptions): Promise<Explanation> {
    const { explain } = await import('./checks/explain/explain.js');
    return this.#run((workspace) => explain(workspace, options));
  }

  /** Checks a training file that was made elsewhere for leaks. */
  async audit(options: AuditOptions): Promise<Audit> {
    const { audit } = await import('./checks/audit/audit.js');
    return this.#run((workspace) => audit(workspace, options));
  }

  /** Tests the data against its `checks` and `freshness`. */
  async check(options: CheckOptions = {}): Promise<CheckReport> {
    const { check } = await import('./checks/data/check.js');
    return this.#run((workspace) => check(workspace, options));
  }

  /** Compares each feature with the train part of a fitted version. */
  async drift(options: DriftOptions): Promise<Drift> {
    const { drift } = await import('./checks/drift/drift.js');
    return this.#run((workspace) => drift(workspace, options));
  }

  /** The definitions with their freshness, profiles and SQL. With `output`, also as one self-contained HTML page. */
  async catalog(options: CatalogOptions = {}): Promise<Catalog> {
    const { catalog } = await import('./catalog/catalog.js');
    return this.#run((workspace) => catalog(workspace, options));
  }

  /** Removes everything that this project created in its stores. */
  async teardown(): Promise<void> {
    const { teardown } = await import('./deploy/teardown.js');
    return this.#run(teardown);
  }

  /** Releases the database. An embedded one is then free for another process. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#project?.catch(() => {});
    for (const release of this.#releases.splice(0).reverse()) await release();
  }

  async #run<T>(work: (workspace: Workspace) => Promise<T>): Promise<T> {
    // The work may be an apply or a fit, so the next online read or push must reload the definitions.
    return runOperation(await this.#open(), work).finally(() => this.#cache?.expire());
  }

  /** Runs work whose result describes the definitions, and so may quote a secret. */
  async #report<T>(work: (workspace: Workspace) => Promise<T>): Promise<T> {
    return withoutSecrets(await this.#run(work));
  }

  async #definitionsCache(): Promise<DefinitionsCache> {
    const project = await this.#open();
    if (this.#cache) return this.#cache;
    const { DefinitionsCache } = await import('./serving/definitions-cache.js');
    this.#cache ??= new DefinitionsCache(project);
    return this.#cache;
  }

  async #open(): Promise<Project> {
    if (this.#closed) throw new HindcastError('this store is closed. Open it again.');
    this.#project ??= this.#connect().catch((error: unknown) => {
      this.#project = undefined;
      throw error;
    });
    return this.#project;
  }

  async #connect(): Promise<Project> {
    const { openProject } = await import('./engine/open-project.js');
    const { reporter = defaultReporter, memoryLimit, signal } = this.#options;
    const open = this.#oneLookup ? (await import('./serving/open-for-lookup.js')).openForLookup : undefined;
    const onClose = (release: () => Promise<void>): void => void this.#releases.push(release);
    return openProject({ dir: this.#dir, reporter: maskingReporter(reporter), memoryLimit, signal, onClose }, open);
  }
}
