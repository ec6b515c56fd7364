import type { LakeSource } from '../../definitions/sources/lake.js';
import { digest } from '../../shared/digest.js';
import { present } from '../../shared/errors.js';
import { quote } from '../../shared/wording.js';
import { openCopy } from '../copy/open-copy.js';
import type { ListedPart } from '../copy/part-listing.js';
import type { FileMemo } from '../file/load-files.js';
import type { SourceReader } from '../source-reader.js';
import { declaredPaths } from './declared-columns.js';
import type { DataFile, LakeColumn, LakeFormat } from './lake-format.js';
import { LakeStorage } from './lake-storage.js';

// ClickHouse's own `deltaLake` and `iceberg` functions give wrong rows for several table features, and read only below
// the process's working folder. So Hindcast reads a table's metadata itself, and gives ClickHouse the Parquet files.

interface LakeMemo extends FileMemo {
  /** A digest of the listing of the table's metadata files, when it was loaded. */
  readonly metadata: string;
}

/** Keeps a copy of a table's live rows. After a commit that only appends, it loads just that commit's files. */
export function lakeReader(format: LakeFormat): SourceReader<LakeSource> {
  return {
    open(workspace, view, source) {
      const storage = new LakeStorage(workspace, source);
      /** The listing that `isCurrent` made, which the `list` after it takes over. */
      let fresh: ListedPart[] | undefined;
      let listed: { metadata: string; columns: readonly LakeColumn[]; paths: readonly string[] } | undefined;
      return openCopy<DataFile, LakeMemo>(workspace, view, {
        async isCurrent(memo) {
          fresh = await format.listMetadata(storage);
          return digest(fresh) === memo.metadata;
        },
        async list() {
          const metadata = fresh ?? (await format.listMetadata(storage));
          fresh = undefined;
          const { columns, files } = await format.readSnapshot(storage, metadata);
          listed = { metadata: digest(metadata), columns, paths: declaredPaths(storage, view, columns) };
          // A change of schema can change what the same file's rows are.
          const schema = digest(columns);
          return files.map((file) => ({ ...file, fingerprint: `${schema} ${file.fingerprint}` }));
        },
        async load(files, destination, earlier) {
          const { metadata, columns, paths } = present(listed, 'snapshot');
          if (files.length === 0) return { metadata };
          const [{ fetchDataFiles }, { loadFiles }] = await Promise.all([
            import('./open-data-files.js'),
            import('../file/load-files.js'),
          ]);
          const fetched = await fetchDataFiles(storage, columns, files, paths);
          return { ...(await loadFiles(workspace, view, source, fetched, destination, earlier)), metadata };
        },
      });
    },
    async inspect(workspace, source) {
      const storage = new LakeStorage(workspace, source);
      const { columns, files } = await format.readSnapshot(storage, await format.listMetadata(storage));
      if (files.length === 0) throw storage.refusal('has no rows to infer anything from.');
      for (const { name, refusal } of columns) {
        if (refusal)
          workspace.reporter.warn(`${storage.label} has the column ${quote(name)} ${refusal} It is left out.`);
      }
      const { fetchDataFiles } = await import('./open-data-files.js');
      const { inspectFiles } = await import('../file/load-files.js');
      return inspectFiles(workspace, source, await fetchDataFiles(storage, columns, files));
    },
  };
}
