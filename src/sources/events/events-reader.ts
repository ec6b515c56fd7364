import { regroupedHistory } from '../../compiler/tables/history.js';
import { parentLog } from '../../definitions/model.js';
import type { EventsSource } from '../../definitions/sources/events.js';
import { present } from '../../shared/errors.js';
import type { SourceReader } from '../source-reader.js';

/** Reads the other log as its own source holds it now. That log's reader does the checking. */
export const eventsReader: SourceReader<EventsSource> = {
  open: async (_workspace, view, _source, openOther) =>
    regroupedHistory(view, await openOther(present(parentLog(view), 'regrouped log'))),
};
