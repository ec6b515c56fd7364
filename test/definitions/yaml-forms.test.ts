import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import type { Diagnostic } from '../../src/definitions/diagnostic.js';
import { readDefinitionFiles } from '../../src/definitions/repo-files.js';
import { parseYaml } from '../../src/definitions/yaml/yaml-document.js';
import { lines, makeRepo } from '../support/repo.js';

function parse(content: string | Buffer) {
  const diagnostics: Diagnostic[] = [];
  const data = parseYaml({ name: 'f.yaml', content: Buffer.from(content) }, diagnostics).map(
    (document) => document.data,
  );
  return { data, mistakes: diagnostics.map(({ line, column, message }) => `${line}:${column} ${message}`) };
}

const CLEAN = lines('a:', '  b: Zoë', '  c: |', '    x', '    y');

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['UTF-16LE', iconv.encode(CLEAN, 'utf16le', { addBOM: true })],
  ['UTF-16BE', iconv.encode(CLEAN, 'utf16be', { addBOM: true })],
  ['empty documents around it', `---\n# nothing\n---\n${CLEAN}---\n`],
])('YAML with %s', (_, content) => {
  expect(parse(content)).toEqual({ data: [{ a: { b: 'Zoë', c: 'x\ny\n' } }], mistakes: [] });
});

test('an empty file defines nothing', () => {
  for (const content of ['', '\ufeff', '# later\n']) expect(parse(content)).toEqual({ data: [], mistakes: [] });
});

test('anchors and merge keys may be used freely', () => {
  const uses = Array.from({ length: 500 }, (_, index) => `t${index}: { <<: *base, y: ${index} }`);
  const { data, mistakes } = parse(lines('base: &base { x: 1, y: 2 }', ...uses));
  expect([mistakes, (data[0] as any).t499]).toEqual([[], { x: 1, y: 499 }]);
});

const bomb = Array.from({ length: 30 }, (_, level) => `l${level + 1}: &l${level + 1} [${Array(9).fill(`*l${level}`)}]`);

test.each([
  ['a tab', 'a:\n  b: 1\n\tc: 2\n', /^3:1 .*tab.*Use spaces/],
  ['a no-break space', 'a:\n  b:\u00a01\n  c: 2\n', /^2:5 .*no-break space/],
  ['a code page', iconv.encode(CLEAN, 'cp1252'), /^2:1 .*UTF-8/],
  ['a repeated key', 'a:\n  b: 1\n  "b": 2\n', /^3:3 the key "b" is here twice/],
  ['an alias with no anchor', 'a: *b\n', /^1:4 no anchor &b/],
  ['an alias of itself', 'a: &a [*a]\n', /^1:8 .*its own anchor/],
  ['aliases that multiply', lines('l0: &l0 x', ...bomb), /^8:\d+ .*1,000,000 values/],
  ['deep brackets', `a: ${'['.repeat(100_000)}`, /^1:\d+ .*100 levels/],
  ['deep blocks', `${'- '.repeat(100_000)}x`, /^1:\d+ .*100 levels/],
])('%s gets one clear message', (_, content, pattern) => {
  expect(parse(content)).toEqual({ data: [], mistakes: [expect.stringMatching(pattern)] });
});

test('a huge file is refused unread', () => {
  expect(() => readDefinitionFiles(makeRepo({ 'big.yaml': '#'.repeat(5 << 20) }))).toThrow(/big.yaml.*4 MiB/);
});
