import type { Engine } from '../../engine/engine.js';
import { present } from '../../shared/errors.js';
import { isNumberType, isTextType, type ValueFormat } from '../../values/parsing/convert.js';
import type { ReadOptions } from '../../values/read-options.js';
import { isDay, isNumeric, isTime } from '../../values/value-type.js';
import type { TypedRequest } from '../input.js';
import type { RawRows } from '../raw-rows.js';
import type { Wanted } from './load-rows.js';
import { NUMBER_PATTERNS, numberFormats } from './number-format.js';
import { addSurvey, type Classifier, type Occurrences, type Survey, survey, surveyEachFile } from './survey.js';
import { TIME_PATTERNS, timeFormat } from './time-format.js';

const SAMPLE_CELLS = 20_000;
/** Files that share their formats share the sample too, but each gives at least this many rows to it. */
const FEWEST_SAMPLE_ROWS = 10;

type PatternOf<C> = C extends Classifier<infer Pattern> ? Pattern : never;

interface ColumnEvidence<Pattern> {
  /** The column's place among those that are wanted. */
  readonly index: number;
  readonly name: string;
  /** A file types the column's cells as numbers, so their decimal mark is a point. */
  readonly marked: boolean;
  readonly found: readonly (readonly [Pattern, Occurrences])[];
}

/** All that the choice of formats depends on. It is plain data, so it can be stored, and added to by later files. */
export interface Evidence {
  readonly numbers: readonly ColumnEvidence<PatternOf<typeof NUMBER_PATTERNS>>[];
  readonly times: readonly ColumnEvidence<PatternOf<typeof TIME_PATTERNS>>[];
  readonly semicolons: boolean;
}

/** The columns whose format must be inferred, with what `earlier` files showed of them. */
function openColumns(files: readonly RawRows[], wanted: readonly Wanted[], earlier?: Evidence) {
  const open = wanted.flatMap((request, index) => {
    if (!request.type || request.format) return [];
    return [{ request, index, columns: files.map(({ header }) => header.require(request.column)) }];
  });
  const pick = <Pattern>(
    known: readonly ColumnEvidence<Pattern>[],
    isKind: (type: TypedRequest['type']) => boolean,
    needsFormat: (type: string) => boolean,
  ) =>
    open.flatMap(({ request, index, columns }) => {
      const before = known.find((column) => column.index === index);
      if (!before && !(isKind(request.type) && columns.some(({ type }) => needsFormat(type)))) return [];
      const marked = !!before?.marked || columns.some(({ kinds }) => kinds?.has('number'));
      const evidence = { index, name: present(columns[0], 'file').name, marked, found: before?.found ?? [] };
      return [{ column: request.column, evidence }];
    });
  return {
    numbers: pick(earlier?.numbers ?? [], isNumeric, isTextType),
    times: pick(earlier?.times ?? [], isTime, (type) => isTextType(type) || isNumberType(type)),
    semicolons: !!earlier?.semicolons || files.some((file) => file.semicolons),
    sampleRows: Math.ceil(SAMPLE_CELLS / Math.max(4, open.length)),
  };
}

const namesOf = (columns: readonly { readonly column: string }[]): string[] => columns.map(({ column }) => column);

function withSurveys<Pattern extends string>(
  columns: readonly { readonly evidence: ColumnEvidence<Pattern> }[],
  surveys: readonly Survey<Pattern>[] = [],
): ColumnEvidence<Pattern>[] {
  return columns.map(({ evidence }, index) => ({
    ...evidence,
    found: [...addSurvey(new Map(evidence.found), surveys[index])],
  }));
}

/** Surveys files that share their formats: all their values, or a `sample` of each file's. */
export async function gatherEvidence(
  engine: Engine,
  files: readonly RawRows[],
  wanted: readonly Wanted[],
  sample: boolean,
  earlier?: Evidence,
): Promise<Evidence> {
  const { numbers, times, semicolons, sampleRows } = openColumns(files, wanted, earlier);
  const count = files.reduce((sum, { batch }) => sum + (batch?.size ?? 1), 0);
  const share = Math.max(Math.min(sampleRows, FEWEST_SAMPLE_ROWS), Math.ceil(sampleRows / count));
  const limit = sample ? share : undefined;
  const [numbersFound, timesFound] = await Promise.all([
    survey(engine, files, namesOf(numbers), NUMBER_PATTERNS, limit),
    survey(engine, files, namesOf(times), TIME_PATTERNS, limit),
  ]);
  return { numbers: withSurveys(numbers, numbersFound), times: withSurveys(times, timesFound), semicolons };
}

/** Surveys a batch of files that each have formats of their own. The result gives a file's evidence by its index. */
export async function gatherEvidenceByFile(
  engine: Engine,
  batch: RawRows,
  wanted: readonly Wanted[],
  sample: boolean,
): Promise<(file: number) => Evidence> {
  const { numbers, times, semicolons, sampleRows } = openColumns([batch], wanted);
  const limit = sample ? sampleRows : undefined;
  const [numbersFound, timesFound] = await Promise.all([
    surveyEachFile(engine, batch, namesOf(numbers), NUMBER_PATTERNS, limit),
    surveyEachFile(engine, batch, namesOf(times), TIME_PATTERNS, limit),
  ]);
  return (file) => ({
    numbers: withSurveys(numbers, numbersFound.get(file)),
    times: withSurveys(times, timesFound.get(file)),
    semicolons,
  });
}

/** The evidence without its example values, which are users' data and serve only in messages. */
export function withoutExamples({ numbers, times, semicolons }: Evidence): Evidence {
  const bare = <Pattern>(column: ColumnEvidence<Pattern>): ColumnEvidence<Pattern> => ({
    ...column,
    found: column.found.map(([pattern, { count }]) => [pattern, { count, text: '', place: '' }]),
  });
  return { numbers: numbers.map(bare), times: times.map(bare), semicolons };
}

/** Chooses each column's number or time format. `sample` says that the evidence is from a sample. */
export function chooseFormats(
  { numbers, times, semicolons }: Evidence,
  wanted: readonly Wanted[],
  options: ReadOptions,
  sample: boolean,
): Wanted[] {
  const typeAt = (index: number): TypedRequest['type'] => present(wanted[index]?.type, 'type');
  const numberColumns = numbers.map(({ index, name, marked, found }) => ({
    name,
    type: typeAt(index),
    found: new Map(found),
    mark: marked ? ('point' as const) : options.decimal,
  }));
  const formats = new Map<number, ValueFormat>();
  for (const [at, number] of numberFormats(numberColumns, semicolons).entries()) {
    formats.set(present(numbers[at], 'column').index, { number });
  }
  for (const { index, name, found } of times) {
    const format = timeFormat(name, new Map(found), options, sample);
    // The faster `iso` format does not accept an offset on a date, so the careful read uses `ymd`.
    formats.set(index, format.time === 'iso' && isDay(typeAt(index)) && !sample ? { time: 'ymd' } : format);
  }
  return wanted.map((request, index) => (formats.has(index) ? { ...request, format: formats.get(index) } : request));
}
