import { expect, test } from 'vitest';
import { runProgram } from '../support/cache.js';
import { pythonWith } from '../support/python.js';
import { openRepo } from '../support/repo.js';

const python = await pythonWith(['pandas==2.3.3', 'pyarrow==26.0.1']);

const WRITE = `
import datetime as dt, pyarrow as pa, pyarrow.parquet as pq, pyarrow.feather as feather
rows = pa.table({"id": pa.array([b"\\xff\\0", b"ab"], pa.binary(2)), "wait": pa.array([90, None], pa.duration("s")),
    "doc": [{"n": 2**62 + 1, "waits": [dt.timedelta(seconds=1)], "clock": dt.time(1, 2, 3)}, None], "blobs": [[b"\\x80", None], None]})
pq.write_table(rows, "f.parquet")
feather.write_feather(rows, "f.arrow")
pq.write_table(pa.table({"id": [b"\\xff\\0", b"ab"], "passed": [b"\\xfe", None]}), "l.parquet")
`;
const READ = `
import pandas as pd
for frame in pd.read_parquet("out.parquet"), pd.read_feather("out.arrow"):
    print(list(frame.id), list(frame.passed), frame.wait[0], list(frame.doc), list(frame.blobs[0]), frame.blobs[1])
`;

test.each(['parquet', 'arrow'])(
  "pandas loads the bytes and JSON that were read from pyarrow's %s file",
  async (format) => {
    const { store, dir, path, put } = await openRepo({ 'd.yaml': 'entities: { thing: { keys: { id: bytes } } }\n' });
    await runProgram(dir, python, '-c', WRITE);
    put({
      't.yaml': `tables: { t: { entities: [thing], source: { file: f.${format} }, features: { wait: int64, doc: json, blobs: array<bytes> } } }`,
    });
    await store.apply();
    const rows = store.getHistorical({ features: ['t:*'], entities: path('l.parquet') });
    for (const name of ['out.parquet', 'out.arrow']) await rows.toFile(path(name));
    const doc = '{"n":4611686018427387905,"waits":[1000000000],"clock":"01:02:03.000000"}';
    const expected = `[b'\\xff\\x00', b'ab'] [b'\\xfe', None] 90000000000.0 ['${doc}', None] [b'\\x80', None] None`;
    expect((await runProgram(dir, python, '-c', READ)).trim().split('\n')).toEqual([expected, expected]);
  },
);
