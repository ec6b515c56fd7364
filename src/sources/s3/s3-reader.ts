import type { S3Source } from '../../definitions/sources/s3.js';
import { openS3 } from '../../files/s3/open-s3.js';
import { downloadFiles, matchObjects, type S3File } from '../../files/s3/s3-files.js';
import { openCopy } from '../copy/open-copy.js';
import type { ListedPart } from '../copy/part-listing.js';
import type { FileMemo } from '../file/load-files.js';
import type { SourceReader } from '../source-reader.js';

/** Keeps a copy of the objects' rows in the view's table, and fetches only the objects that the copy lacks. */
export const s3Reader: SourceReader<S3Source> = {
  async open(workspace, view, source) {
    const store = await openS3(workspace, source.connection);
    return openCopy<S3File & ListedPart, FileMemo>(workspace, view, {
      list: async () => (await matchObjects(store, source.path)).map((file) => ({ ...file, name: file.url })),
      async load(objects, destination, earlier) {
        const { loadFiles } = await import('../file/load-files.js');
        const files = await downloadFiles(workspace, store, objects);
        return loadFiles(workspace, view, source, files, destination, earlier);
      },
    });
  },
  async inspect(workspace, source) {
    const store = await openS3(workspace, source.connection);
    const { inspectFiles } = await import('../file/load-files.js');
    return inspectFiles(
      workspace,
      source,
      await downloadFiles(workspace, store, await matchObjects(store, source.path)),
    );
  },
};
