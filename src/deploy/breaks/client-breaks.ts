import { type Deployment, serviceBreaks } from './service-breaks.js';
import { viewBreaks } from './view-breaks.js';

/** One sentence for each way in which a request, push or write that works under `before` fails under `after`. */
export function clientBreaks(before: Deployment, after: Deployment): string[] {
  return [...viewBreaks(before.model, after.model), ...serviceBreaks(before, after)];
}
