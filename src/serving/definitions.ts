import type { Selection } from '../definitions/feature-selection.js';
import type { Model } from '../definitions/model.js';
import type { Project } from '../engine/workspace.js';
import { select } from '../retrieval/select.js';
import { absenceWarning } from '../stores/online-row.js';
import { onlineStoreOf } from '../stores/open-online-store.js';
import { type PreparedSelection, prepareSelection } from './prepared-selection.js';

/** The cache of prepared selections is bounded, because callers can send any number of different feature lists. */
const MAX_PREPARED = 256;

/** The applied definitions and the fitted versions at one moment. */
export class Definitions {
  readonly #project: Project;
  readonly #prepared = new Map<string, Promise<PreparedSelection>>();
  readonly model: Model;
  /** Identifies this state of the registry. It changes with each apply and fit. */
  readonly stamp: string;
  /** The views whose online table was found not to exist. Each is warned about once. */
  readonly absent = new Set<string>();

  constructor(project: Project, model: Model, stamp: string) {
    this.#project = project;
    this.model = model;
    this.stamp = stamp;
  }

  prepared({ service, features, fullFeatureNames = false, raw = false }: Selection): Promise<PreparedSelection> {
    const key = JSON.stringify([service, features, fullFeatureNames, raw]);
    const known = this.#prepared.get(key);
    if (known) return known;
    const prepared = this.#prepare({ service, features, fullFeatureNames, raw });
    this.#prepared.set(key, prepared);
    prepared.then(
      () => this.#evict(),
      () => this.#prepared.delete(key),
    );
    return prepared;
  }

  noteAbsent(views: readonly string[]): void {
    for (const view of views.filter((name) => !this.absent.has(name))) {
      this.absent.add(view);
      this.#project.reporter.warn(absenceWarning(view));
    }
  }

  async #prepare(selection: Selection): Promise<PreparedSelection> {
    const selected = await select(this.#project, this.model, selection);
    return prepareSelection(this.#project, await onlineStoreOf(this.#project), selected, selection.features);
  }

  #evict(): void {
    const [oldest] = this.#prepared.keys();
    if (oldest !== undefined && this.#prepared.size > MAX_PREPARED) this.#prepared.delete(oldest);
  }
}
