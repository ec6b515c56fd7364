import { historyOf } from '../../compiler/tables/history.js';
import type { OwnedSource } from '../../definitions/sources/owned.js';
import type { SourceReader } from '../source-reader.js';

/** Written rows are in the view's own table already, so there is nothing to load or to check. */
export const ownedReader: SourceReader<OwnedSource> = {
  open: async ({ site }, view) => historyOf(site, view),
};
