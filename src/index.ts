export { DefinitionsError, type Diagnostic } from './definitions/diagnostic.js';
export { FeatureStore, type OpenOptions } from './feature-store.js';
export { FittedPipeline } from './pipeline/fitted-pipeline.js';
export type { RowSet } from './retrieval/row-set.js';
export { HindcastError } from './shared/errors.js';
export type { Reporter } from './shared/reporter.js';
export type { Row, Value } from './values/value.js';
