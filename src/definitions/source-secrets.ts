import { rememberQuerySecrets } from '../shared/secrets.js';
import type { Model } from './model.js';
import { describeSource } from './sources/source-kinds.js';

/** Hides the credentials in a model's queries and URLs from all later output. Call it wherever a model is loaded. */
export function rememberSourceSecrets({ views }: Model): void {
  for (const { source } of views) rememberQuerySecrets(describeSource(source).location ?? '');
}
