import { createRequire } from 'node:module';
import { join } from 'node:path';
import { HindcastError, messageOf, systemCodeOf } from '../../shared/errors.js';

export type OnnxRuntime = typeof import('onnxruntime-web');

/** In order of preference: the native runtime is faster. Both have the same interface. */
const PACKAGES = ['onnxruntime-node', 'onnxruntime-web'];

/** Looks beside the feature repo as well as beside Hindcast, which may be installed somewhere else. */
export function loadOnnxRuntime(
  repo: string,
  places = [join(repo, 'feature_store.yaml'), import.meta.url],
): OnnxRuntime {
  for (const name of PACKAGES) {
    for (const place of places) {
      try {
        return createRequire(place)(name);
      } catch (error) {
        if (systemCodeOf(error) !== 'MODULE_NOT_FOUND')
          throw new HindcastError(`cannot load ${name}: ${messageOf(error)}`);
      }
    }
  }
  throw new HindcastError(
    `--onnx needs an ONNX runtime, and none is installed. In ${repo}, run "npm install onnxruntime-node", or "npm install onnxruntime-web" for one with no native code.`,
  );
}
