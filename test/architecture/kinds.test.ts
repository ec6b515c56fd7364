import { expect, test } from 'vitest';
import { linesWhere, SOURCE_FILES } from './source-files.js';

// Code outside a kind's own files must read a trait or call a method, and never ask which kind it has. Otherwise a new
// kind would silently take the `else` branch.

interface Rule {
  readonly what: string;
  /** The files that may tell the kinds apart. */
  readonly inside: RegExp;
  /** Each way of asking, with a line that it must catch. */
  readonly questions: readonly (readonly [pattern: RegExp, example: string])[];
}

const RULES: readonly Rule[] = [
  {
    what: 'source',
    // `values/` lies below the definitions and cannot see a view. There, a `source` is a column that is being parsed.
    inside: /^(values\/|definitions\/sources\/|sources\/(source-readers\.ts|[^/]+\/))/,
    questions: [
      [/source\??\.kind\s*[!=]==/i, "if (view.source.kind === 'table')"],
      [/[!=]==\s*[\w.?]*source\??\.kind/i, 'if (kind !== source.kind)'],
      [/(switch \(|includes\(|has\(|\w\[)[\w.?]*source\??\.kind[)\]]/i, 'switch (source.kind) {'],
      [/\{[^}]*\bkind\b[^}]*\} = [\w.]*source\b/, 'const { kind } = view.source;'],
      [/'\w+' in [\w.]+\.source\b/, "'path' in view.source"],
      [/'owned'|Extract<Source\b/, "type OnDisk = Extract<Source, { kind: 'file' }>;"],
      [/'[./]+\/(definitions\/)?sources\/(owned|file|table|query)\.js'/, "from '../../definitions/sources/file.js'"],
      [/'[./]+\/sources\/[^/']+\/[^']+'/, "from '../../sources/file/file-reader.js'"],
    ],
  },
  {
    what: 'online store',
    // The importer's file asks which store Feast has, and no kind that Hindcast adds can change that answer.
    inside: /^(stores\/(online-store-kinds\.ts|[^/]+\/)|definitions\/config-schema\.ts|importing\/feast\/stores\.ts)/,
    questions: [
      [/'redis'|\.redis\b|\bredis:/, "if (applied.onlineStore === 'redis')"],
      [/[!=]==\s*'clickhouse'|case 'clickhouse'/, "if (store.name !== 'clickhouse')"],
      [/\.online_store\b/, 'if (config.online_store)'],
      [/'[./]+\/stores\/[^/']+\/[^']+'|'ioredis'/, "from '../../stores/clickhouse/clickhouse-store.js'"],
    ],
  },
];

const isComment = (line: string): boolean => /^\s*(\/\/|\/?\*)/.test(line);

test.each(RULES)('no outside code asks which kind of $what it has', ({ inside, questions }) => {
  for (const [pattern, example] of questions) expect(example).toMatch(pattern);
  expect(SOURCE_FILES.some(({ file }) => inside.test(file))).toBe(true);
  const asking = linesWhere(
    (line, file) => !inside.test(file) && !isComment(line) && questions.some(([asks]) => asks.test(line)),
  );
  expect(asking).toEqual([]);
});
