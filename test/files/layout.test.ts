import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { sniffDelimiter } from '../../src/files/text/sniff-delimiter.js';
import { RecordSplitter } from '../../src/files/text/split-records.js';
import { lines } from '../support/repo.js';
import { mapValues, openReader, outcomes } from './reader.js';

const CLEAN = lines('id,n,note', 'Zoë,1,one', 'bob,2,two words');
const ROWS = [
  { id: 'Zoë', n: 1n, note: 'one' },
  { id: 'bob', n: 2n, note: 'two words' },
];
const COLUMNS = { id: 'string', n: 'int64', note: 'string' } as const;
const eachLine = (change: (line: string, index: number) => string) => lines(...CLEAN.trimEnd().split('\n').map(change));

const SAME = {
  clean: CLEAN,
  'byte-order mark': `\ufeff${CLEAN}`,
  'byte-order mark before a quote': `\ufeff${CLEAN.replace('id', '"id"')}`,
  'UTF-16LE': iconv.encode(CLEAN, 'utf16le', { addBOM: true }),
  'UTF-16BE': iconv.encode(CLEAN, 'utf16be', { addBOM: true }),
  'UTF-16 with no mark': iconv.encode(CLEAN, 'utf16le'),
  'UTF-32': iconv.encode(CLEAN, 'utf32le', { addBOM: true }),
  'Windows-1252': iconv.encode(CLEAN, 'cp1252'),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  CR: CLEAN.replaceAll('\n', '\r'),
  'CR CR LF': CLEAN.replaceAll('\n', '\r\r\n'),
  'mixed line ends': CLEAN.replace('\n', '\r').replace('\n', '\r\n'),
  'no last line end': CLEAN.trimEnd(),
  semicolons: CLEAN.replaceAll(',', ';'),
  tabs: CLEAN.replaceAll(',', '\t'),
  'tabs with padding': CLEAN.replaceAll(',', ' \t '),
  pipes: CLEAN.replaceAll(',', '|'),
  'sep line': `sep=;\r\n${CLEAN.replaceAll(',', ';')}`,
  'sep line with an odd separator': `sep=~\n${CLEAN.replaceAll(',', '~')}`,
  title: `Monthly export\n\n${CLEAN}`,
  'title of two lines': `"Monthly\nexport",,\n${CLEAN}`,
  'title with stray quotes': `"Monthly" export\n5" disks\n\n${CLEAN}`,
  'padded title': `Monthly export,,\n,,\n${CLEAN}`,
  'title with a comma': `Export, March\n\n${CLEAN.replaceAll(',', ';')}`,
  details: `Report:,Sales\nExported:,2025-03-01\n${CLEAN}`,
  comments: `# made by a script\n# rows: 2\n${CLEAN}`,
  'empty rows': `\n${CLEAN.replace('one\n', 'one\n\n,,\n   \n')},,\n\n`,
  'a row of separators alone': CLEAN.replace('one\n', 'one\n,,\n'),
  'trailing separators': eachLine((line) => `${line},,`),
  'trailing separators in rows only': eachLine((line, index) => (index ? `${line},` : line)),
  'trailing separator in the header only': CLEAN.replace('note', 'note,'),
  'all quoted': eachLine((line) => `"${line.replaceAll(',', '","')}"`),
  'spaces around cells': eachLine((line) => ` ${line.replaceAll(',', ' , ')} `),
  'spaces around quotes': eachLine((line) => `"${line.replaceAll(',', '" , "')}"`),
  "pandas' index": eachLine((line, index) => `${index ? index - 1 : ''},${line}`),
  "R's row names": lines('"id","n","note"', '"a","Zoë",1,"one"', '"b","bob",2,"two words"'),
  "R's write.table": lines('"id" "n" "note"', '"1" "Zoë" 1 "one"', '"2" "bob" 2 "two words"'),
  gzip: gzipSync(CLEAN),
  'JSON Lines': lines('{"id":"Zoë","n":1,"note":"one"}', '', '{"n":2,"id":"bob","note":"two words"}'),
  'JSON array': JSON.stringify(
    [
      { ...ROWS[0], n: 1 },
      { ...ROWS[1], n: 2 },
    ],
    null,
    2,
  ),
  "pandas' JSON": '{"id":{"0":"Zo\\u00eb","1":"bob"},"n":{"0":1,"1":2},"note":{"0":"one","1":"two words"}}',
};

test('every way of saving a table gives the rows of the clean one', async () => {
  const { file } = await openReader();
  expect(await outcomes(SAME, (content) => file(content, COLUMNS))).toEqual(mapValues(SAME, () => ROWS));
  expect(await outcomes(SAME, (content) => file(content))).toEqual(mapValues(SAME, () => ROWS));
});

test('a fault is named with its line', async () => {
  const { file } = await openReader();
  const cases = {
    empty: ['', /f.csv is empty/],
    'missing column': ['id,m,note\na,1,x\n', /no column "n"/],
    'doubled column': ['id,n,N ,n,note\na,1,2,3,x\n', /two columns named "n"/],
    'short row': [`${CLEAN}al,3\n`, /^f.csv:4 has 2 values, and the header has 3/],
    'long row': [`${CLEAN}al,3,x,y\n`, /^f.csv:4 has 4 values/],
    'unquoted decimal commas': ['id,note,n\na,1,1,5\nb,2,2,5\n', /^f.csv:2 has 4 values/],
    'open quote': [`${CLEAN}al,3,"x\ned,4,y\n`, /^f.csv:4 has a quote that is not closed/],
    'cut inside a quote': [`${CLEAN}al,3,"x`, /^f.csv:4 has a quote that is not closed/],
    'after a quoted line break': [
      `Title\n\n${CLEAN}al,3,"x\r\ny"\n\ned,four,z\n`,
      /^f.csv:9 column "n": "four" is not a valid int64/,
    ],
    'stray byte': [
      Buffer.concat([Buffer.from(CLEAN), Buffer.from('\xe9,3,x\n', 'latin1')]),
      /^f.csv:4 is not UTF-8.*--encoding/,
    ],
    Cyrillic: [iconv.encode('id,n,note\nПривет,1,x\n', 'cp1251'), /^f.csv:2 .*--encoding/],
    'cut gzip': [gzipSync(CLEAN).subarray(0, 30), /damaged gzip/],
    'cut JSON': ['{"id":"a","n":1,"note":""}\n{"id":"b"', /^f.csv:2 ends in the middle/],
    'bad JSON': ['{"id":"a","n":1,"note":""}\n\n{"id":\'b\'}\n', /^f.csv:3 is not JSON/],
    'JSON value': ['{"id":"a","n":1,"note":""}\n\n{"id":"b","n":1.5}\n', /^f.csv:3 column "n": "1.5"/],
    'JSON on one line': ['[{"id":"a","n":1,"note":""},{"n":2},{"n":"x"}]', /^f.csv:1 \(row 3\) column "n"/],
    binary: [Buffer.from([1, 2, 0, 0, 0, 5]), /is not text/],
    'too wide': [`${'a,'.repeat(20_000)}a\n`, /more than 10,000 columns/],
    'too long': [`${CLEAN}al,3,${'x'.repeat(17 << 20)}\n`, /^f.csv:4 .*16 MiB/],
  } as const;
  expect(await outcomes(cases, ([content]) => file(content, COLUMNS))).toEqual(
    mapValues(cases, ([, pattern]) => expect.stringMatching(pattern)),
  );
});

test('a code page is either named by the user or guessed with a warning', async () => {
  const { file, warnings } = await openReader();
  expect(await file(iconv.encode('id,v\n€5 “x”,1\n', 'cp1252'), { id: 'string' })).toEqual([{ id: '€5 “x”' }]);
  expect(warnings).toEqual([expect.stringContaining('Windows-1252')]);
  for (const [encoding, id] of [
    ['cp1251', 'Привет'],
    ['cp932', '表示ソフト'],
    ['gbk', '你好'],
  ] as const) {
    expect(await file(iconv.encode(`id,v\n${id},1\n`, encoding), { id: 'string' }, { encoding })).toEqual([{ id }]);
  }
  await expect(file(CLEAN, COLUMNS, { encoding: 'klingon' })).rejects.toThrow(/unknown encoding/);
});

test('text stays as it was written', async () => {
  const { file } = await openReader();
  const cells = ['NA', '\\N', '007', '" a "', '"a ""b"", c"', '"x\ny"', '5" disk', "'q'", 'C:\\new', '""'];
  const read = ['NA', '\\N', '007', ' a ', 'a "b", c', 'x\ny', '5" disk', "'q'", 'C:\\new', null];
  for (const delimiter of [',', '\t']) {
    for (const ending of ['', `\n\nend${delimiter}1`]) {
      const rows = await file(`v${delimiter}n\n${cells.map((cell) => `${cell}${delimiter}1`).join('\n')}${ending}`, {
        v: 'string',
        n: 'int32',
      });
      expect(rows.map(({ v }) => v)).toEqual(ending ? [...read, 'end'] : read);
    }
  }
  expect(await file('v,n\n"say \\"hi\\", ok",1\n"Al" Y,2\n', { v: 'string' })).toEqual([
    { v: 'say "hi", ok' },
    { v: '"Al" Y' },
  ]);
  expect(await file('v\na;b\n\n""\nc\n')).toEqual([{ v: 'a;b' }, { v: null }, { v: 'c' }]);
  expect(await file(' ID ,Ts\na,b\n', { id: 'string', ts: 'string' })).toEqual([{ id: 'a', ts: 'b' }]);
  expect(await file('id,"net\nsales"\na,1\nb,2\n', { id: 'string' })).toEqual([{ id: 'a' }, { id: 'b' }]);
  expect(await file('id,n\n', { id: 'string', n: 'int64' })).toEqual([]);
});

test('a path may hold any character, and a stream any format', async () => {
  const { file, read, put } = await openReader();
  put({ 'a b/x1.csv': 'id\nwrong\n' });
  for (const name of ['a b/x?.csv', 'a b/x*.csv', 'a b/x{1,2}.csv', "it's [1]::x.csv", 'k=v/plain.csv.gz']) {
    expect(await file(CLEAN, undefined, {}, name)).toEqual(ROWS);
  }
  expect(await read(Readable.from([gzipSync(SAME['UTF-16LE'])]))).toEqual(ROWS);
  await expect(read('none.csv')).rejects.toThrow('none.csv: no such file.');
});

test('a large file keeps its order, and a late change of format restarts the load', async () => {
  const { file, project } = await openReader();
  const count = 60_000;
  const body = Array.from({ length: count }, (_, index) => `k${index},${index},${'x'.repeat(20)}\n`).join('');
  // Blocks are small, so that the fast first attempt reads in parallel and has already inserted rows when it fails.
  const upload = project.engine.upload.bind(project.engine);
  const small = { min_chunk_bytes_for_parallel_parsing: 50_000, min_insert_block_size_rows: 5000, max_threads: 4 };
  project.engine.upload = (table, select, settings) => upload(table, select, { ...settings, ...small });
  const text = `Title\n\nid,n,note\n${body}`;
  for (const tail of [`last,${count},x\n`, `last,${count}.0,x\n`, `\nlast,${count},x\n`]) {
    const rows = await file(text + tail, { n: 'int32' });
    expect([rows.length, rows.findIndex(({ n }, index) => n !== index)]).toEqual([count + 1, -1]);
  }
  expect((await file(Buffer.from(`${text}Zo\xeb,1,x\n`, 'latin1'), { id: 'string' })).at(-1)).toEqual({ id: 'Zoë' });
  expect((await file(`${text}last,1,x\r\r\n`, { note: 'string' })).at(-1)).toEqual({ note: 'x' });
  await expect(file(`${text}last,oops,x\n`, { n: 'int32' })).rejects.toThrow(`f.csv:${count + 4} column "n": "oops"`);
});

const table = fc.integer({ min: 2, max: 5 }).chain((width) => {
  const cell = fc.string({ unit: fc.constantFrom(...'ab1 ,;|\t"\n\r\\é'), maxLength: 6 });
  return fc.array(fc.array(cell, { minLength: width, maxLength: width }), { minLength: 1, maxLength: 8 });
});
const style = fc.record({ delimiter: fc.constantFrom(',', ';', '\t', '|'), end: fc.constantFrom('\n', '\r\n', '\r') });

function save(rows: string[][], { delimiter, end }: { delimiter: string; end: string }) {
  const quoted = (cell: string) =>
    /["\r\n]|^\s|\s$/.test(cell) || cell.includes(delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const header = rows[0]!.map((_, index) => `c${index}`);
  return { header, text: [header, ...rows].map((row) => row.map(quoted).join(delimiter) + end).join('') };
}

test('random tables are sniffed and split to their cells, wherever the pieces end', () => {
  fc.assert(
    fc.property(table, style, fc.nat(), (rows, how, cut) => {
      const { header, text } = save(rows, how);
      expect(sniffDelimiter({ text, whole: true }, ',')).toBe(how.delimiter);
      const splitter = new RecordSplitter('f', how.delimiter);
      const at = cut % text.length;
      const records = [...splitter.split(text.slice(0, at), false), ...splitter.split(text.slice(at), true)];
      expect(records.map(({ cells }) => cells)).toEqual([header, ...rows]);
    }),
    { seed: 8, numRuns: 5000 },
  );
});

test.each([',', ';', '\t'])(
  'a blank last cell leaves the spaces of the quoted cell above it: %j',
  async (delimiter) => {
    const { file } = await openReader();
    const cells = [
      ['id', 'v'],
      ['a', '"x  "'],
      ['b', ''],
      ['c', '"y\t"'],
      ['d', '  '],
      ['e', 'z'],
    ];
    const text = cells.map((row) => `${row.join(delimiter)}\n`).join('');
    const rows = await file(text, { id: 'string', v: 'string' });
    expect(rows.map(({ v }) => v)).toEqual(['x  ', null, 'y\t', null, 'z']);
  },
);

test('random tables load with the right cells, whichever reader is used', async () => {
  const { file } = await openReader();
  await fc.assert(
    fc.asyncProperty(table, style, async (rows, how) => {
      const { header, text } = save(rows, how);
      const read = await file(text, Object.fromEntries(header.map((name) => [name, 'string'])));
      const kept = rows.filter((row) => row.some((cell) => cell !== ''));
      expect(read.map((row) => Object.values(row))).toEqual(kept.map((row) => row.map((cell) => cell || null)));
    }),
    { seed: 8, numRuns: 60 },
  );
});
