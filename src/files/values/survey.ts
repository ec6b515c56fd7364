import type { Engine } from '../../engine/engine.js';
import { list, literal, type Sql, sql } from '../../sql/sql.js';
import { asPlainText, isBlank } from '../../values/parsing/convert.js';
import { asNumber, asText } from '../../values/value.js';
import type { ValueType } from '../../values/value-type.js';
import type { RawRows } from '../raw-rows.js';

/** How often a pattern occurs in a column. */
export interface Occurrences {
  readonly count: number;
  /** The first value with the pattern. `place` says where it is. */
  readonly text: string;
  readonly place: string;
}

/** Classifies text values by pattern. Each value gets the first pattern whose test it passes. */
export interface Classifier<Pattern extends string> {
  /** Decides which words mean null. Nulls, and values that pass no test, are not counted. */
  readonly type: ValueType;
  tests(text: Sql): readonly (readonly [Pattern, Sql])[];
}

export type Survey<Pattern extends string> = Map<Pattern, Occurrences>;

/** Adds the counts of `more` to `found`, which keeps its examples. */
export function addSurvey<Pattern extends string>(found: Survey<Pattern>, more?: Survey<Pattern>): Survey<Pattern> {
  for (const [pattern, occurrences] of more ?? []) {
    const earlier = found.get(pattern);
    found.set(pattern, earlier ? { ...earlier, count: earlier.count + occurrences.count } : occurrences);
  }
  return found;
}

/** Counts the patterns in each column, for each file of a batch by its index, in one statement. */
export async function surveyEachFile<Pattern extends string>(
  engine: Engine,
  { header, from, position, settings, place, batch }: RawRows,
  columns: readonly string[],
  classifier: Classifier<Pattern>,
  limit?: number,
): Promise<Map<number, Survey<Pattern>[]>> {
  const byFile = new Map<number, Survey<Pattern>[]>();
  if (columns.length === 0) return byFile;
  const text = sql`_hc_text`;
  const tests = classifier.tests(text);
  const branches = list(tests.map(([pattern, test]) => sql`${test}, ${literal(pattern)}`));
  const cells = columns
    .map((name) => header.require(name))
    .map(({ value, type, shown }) => shown ?? asPlainText(value, type));
  // Each file is a block of its own, and the tests cost much for each block. A sort gathers small files into few.
  const gather = limit && batch?.small ? sql` ORDER BY _hc_position LIMIT ${limit * batch.size}` : sql``;
  const sample = !limit
    ? sql``
    : batch
      ? sql` WHERE ${batch.first.position} < ${limit}${gather}`
      : sql` LIMIT ${limit}`;
  const rows = await engine.query(
    sql`SELECT _hc_part, _hc_column, multiIf(${isBlank(text, 'String', classifier.type)}, '', ${branches}, '') AS _hc_look,
  count() AS count, min(_hc_position) AS first, leftUTF8(argMin(${text}, _hc_position), 200) AS example
FROM (SELECT [${list(cells)}] AS _hc_cells, ${position} AS _hc_position, ${batch?.fileIndex ?? 0} AS _hc_part FROM ${from}${sample})
ARRAY JOIN _hc_cells AS ${text}, arrayEnumerate(_hc_cells) AS _hc_column
GROUP BY _hc_part, _hc_column, _hc_look
ORDER BY first`,
    settings,
  );
  for (const row of rows) {
    const pattern = tests.find(([name]) => name === row._hc_look)?.[0];
    if (pattern === undefined) continue;
    const surveys = byFile.get(asNumber(row._hc_part)) ?? columns.map((): Survey<Pattern> => new Map());
    byFile.set(asNumber(row._hc_part), surveys);
    const occurrences = { count: asNumber(row.count), text: asText(row.example), place: place(asNumber(row.first)) };
    surveys[asNumber(row._hc_column) - 1]?.set(pattern, occurrences);
  }
  return byFile;
}

/** Counts the patterns in each column, over all rows of the files or the first `limit` rows of each. */
export async function survey<Pattern extends string>(
  engine: Engine,
  files: readonly RawRows[],
  columns: readonly string[],
  classifier: Classifier<Pattern>,
  limit?: number,
): Promise<Survey<Pattern>[]> {
  const surveys = columns.map((): Survey<Pattern> => new Map());
  for (const rows of files) {
    for (const ofFile of (await surveyEachFile(engine, rows, columns, classifier, limit)).values()) {
      for (const [index, found] of surveys.entries()) addSurvey(found, ofFile[index]);
    }
  }
  return surveys;
}

export function countOf<Pattern extends string>(found: Survey<Pattern>, ...patterns: readonly Pattern[]): number {
  return patterns.reduce((sum, pattern) => sum + (found.get(pattern)?.count ?? 0), 0);
}

export function holdsOnly<Pattern extends string>(found: Survey<Pattern>, ...patterns: readonly Pattern[]): boolean {
  return [...found.keys()].every((pattern) => patterns.includes(pattern));
}
