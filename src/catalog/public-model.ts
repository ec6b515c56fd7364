import type { Model } from '../definitions/model.js';
import { maskSource } from '../definitions/sources/source-kinds.js';

/** The definitions as a page may show them: without the passwords, keys and private paths that a source can hold. */
export function publicModel(model: Model): Model {
  return { ...model, views: model.views.map((view) => ({ ...view, source: maskSource(view.source) })) };
}
