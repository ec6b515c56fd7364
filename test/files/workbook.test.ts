import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { openReader } from './reader.js';

/** A zip archive with nothing compressed. */
function zip(files: Record<string, string>) {
  const words = (...values: number[]) => Buffer.from(new Uint32Array(values).buffer);
  const shorts = (...values: number[]) => Buffer.from(new Uint16Array(values).buffer);
  let [body, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (const [name, text] of Object.entries(files)) {
    const data = Buffer.from(text);
    const head = [shorts(20, 0, 0, 0, 33), words(crc32(data), data.length, data.length), shorts(name.length, 0)];
    directory = Buffer.concat([
      directory,
      words(0x02014b50),
      shorts(20),
      ...head,
      shorts(0, 0, 0),
      words(0, body.length),
      Buffer.from(name),
    ]);
    body = Buffer.concat([body, words(0x04034b50), ...head, Buffer.from(name), data]);
  }
  const count = Object.keys(files).length;
  return Buffer.concat([
    body,
    directory,
    words(0x06054b50),
    shorts(0, 0, count, count),
    words(directory.length, body.length),
    shorts(0),
  ]);
}

const text = (at: string, value: string) => `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
const cell = (at: string, value: string | number, more = '') => `<c r="${at}" ${more}><v>${value}</v></c>`;
const row = (line: number, ...cells: string[]) => `<row r="${line}">${cells.join('')}</row>`;
const sheet = (rows: string[], merged: string[] = []) =>
  `<worksheet><sheetData>${rows.join('')}</sheetData><mergeCells>${merged.map((ref) => `<mergeCell ref="${ref}"/>`).join('')}</mergeCells></worksheet>`;

function workbook(rows: string[], properties = '', merged: string[] = []) {
  return zip({
    'xl/workbook.xml': `<workbook xmlns:r="r"><workbookPr ${properties}/><sheets><sheet name="Old" state="hidden" r:id="a"/>
      <sheet name="Data" r:id="b"/><sheet name="Notes" r:id="a"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships><Relationship Id="a" Target="worksheets/sheet1.xml"/>
      <Relationship Id="b" Target="/xl/worksheets/sheet2.xml"/></Relationships>`,
    'xl/styles.xml': `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy\\ hh:mm"/>
      <numFmt numFmtId="165" formatCode="00000"/><numFmt numFmtId="166" formatCode="[Red]0.0&quot; days&quot;"/></numFmts>
      <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
      <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs></styleSheet>`,
    'xl/sharedStrings.xml': '<sst><si><r><t>Zo</t></r><r><t>ë &amp; co</t></r><rPh><t>x</t></rPh></si></sst>',
    'xl/worksheets/sheet1.xml': sheet([row(1, text('A1', 'wrong'))]),
    'xl/worksheets/sheet2.xml': sheet(rows, merged),
  });
}

test('a workbook gives what its first visible sheet shows', async () => {
  const { file, warnings } = await openReader();
  const content = workbook([
    row(1, text('B1', 'Monthly export')),
    row(3, ...['id', 'ts', 'day', 'zip', 'v', 'ok'].map((name, index) => text(`${'BCDEFG'[index]}3`, name))),
    row(
      4,
      cell('B4', 0, 't="s"'),
      cell('C4', '45701.378472222219', 's="1"'),
      cell('D4', 45701, 's="2"'),
      cell('E4', 501, 's="3"'),
      cell('F4', '1.2340000000000000', 's="4"'),
      cell('G4', 1, 't="b"'),
    ),
    row(6, cell('B6', 7), cell('C6', 45702, 's="1"'), cell('F6', '#N/A', 't="e"')),
  ]);
  const expected = [
    { id: 'Zoë & co', ts: '2025-02-13T09:05:00.000000Z', day: '2025-02-13', zip: '00501', v: 1.234, ok: true },
    { id: '7', ts: '2025-02-14T00:00:00.000000Z', day: null, zip: null, v: null, ok: null },
  ];
  const types = { id: 'string', ts: 'timestamp', day: 'date', zip: 'string', v: 'float64', ok: 'bool' } as const;
  expect(await file(content, types, { decimal: 'comma' }, 'f.xlsx')).toEqual(expected);
  expect(warnings).toEqual([expect.stringContaining('Only "Data" is read')]);
  expect(await file(content, undefined, {}, 'f.xlsx')).toEqual(expected);
  await expect(file(content, { id: 'int64' }, {}, 'f.xlsx')).rejects.toThrow(/^f.xlsx:4 column "id"/);
});

test('dates from 1904, formulas with no result, and damage', async () => {
  const { file } = await openReader();
  const read = (content: Buffer) => file(content, { v: 'date' }, {}, 'f.xlsx');
  const header = row(1, text('A1', 'v'));
  expect(await read(workbook([header, row(2, cell('A2', 1, 's="2"'))], 'date1904="1"'))).toEqual([{ v: '1904-01-02' }]);
  await expect(read(workbook([header, row(2, '<c r="A2"><f>TODAY()</f><v/></c>')]))).rejects.toThrow(
    /^f.xlsx:2 has a formula/,
  );
  await expect(read(workbook([header]).subarray(0, 400))).rejects.toThrow(/damaged workbook/);
  await expect(read(zip({ 'a.csv': 'v\n' }))).rejects.toThrow(/zip archive/);
});

test('a cell that is merged down several rows gives its value to each', async () => {
  const { file } = await openReader();
  const rows = [
    row(1, text('A1', 'shop'), text('B1', 'n')),
    row(2, text('A2', 'a'), cell('B2', 1)),
    row(3, cell('B3', 2)),
    row(4, cell('B4', 3)),
    row(5, text('A5', 'b'), cell('B5', 4)),
    row(6, cell('B6', 5)),
  ];
  const read = await file(workbook(rows, '', ['A5:A6', 'A2:A3']), undefined, {}, 'f.xlsx');
  expect(read.map(({ shop }) => shop)).toEqual(['a', 'a', null, 'b', 'b']);
});
