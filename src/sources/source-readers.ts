import type { SourceKindName, Sources } from '../definitions/sources/source-kinds.js';
import type { SourceReader } from './source-reader.js';

/** The reader of each kind of source. It is imported on first use, so a command loads only the code that it needs. */
const SOURCE_READERS: { readonly [K in SourceKindName]: () => Promise<SourceReader<Sources[K]>> } = {
  owned: async () => (await import('./owned/owned-reader.js')).ownedReader,
  file: async () => (await import('./file/file-reader.js')).fileReader,
  table: async () => (await import('./clickhouse/clickhouse-readers.js')).tableReader,
  query: async () => (await import('./clickhouse/clickhouse-readers.js')).queryReader,
  s3: async () => (await import('./s3/s3-reader.js')).s3Reader,
  delta: async () => (await import('./delta/delta-reader.js')).deltaReader,
  iceberg: async () => (await import('./iceberg/iceberg-reader.js')).icebergReader,
  'database table': async () => (await import('./database/database-reader.js')).databaseReader,
  'database query': async () => (await import('./database/database-reader.js')).databaseReader,
  events: async () => (await import('./events/events-reader.js')).eventsReader,
};

export function readerOf<K extends SourceKindName>(
  source: Sources[K] & { readonly kind: K },
): Promise<SourceReader<Sources[K]>> {
  return SOURCE_READERS[source.kind]();
}
