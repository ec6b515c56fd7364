import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestOf, runProgram, withCacheEntry } from '../../support/cache.js';
import { ROOT } from '../../support/cli.js';
import { pythonWithSpark, SPARK_PACKAGES } from '../spark-python.js';
import { type Case, type Columns, numberedRows, type Outcome, outputsOf, stagesOf } from './case.js';

const SCRIPT = join(ROOT, 'test/peers/spark/run_mllib.py');

const SQL_TYPES: Record<string, string> = {
  string: 'STRING',
  bool: 'BOOLEAN',
  date: 'DATE',
  int32: 'INT',
  int64: 'BIGINT',
  float32: 'FLOAT',
  float64: 'DOUBLE',
  'array<float64>': 'ARRAY<DOUBLE>',
};

/** The names that are not ours in camel case. */
const RENAMED: Record<string, string> = {
  input: 'inputCol',
  inputs: 'inputCols',
  output: 'outputCol',
  outputs: 'outputCols',
  order: 'stringOrderType',
  categorical: 'categoricalCols',
};

/** Spark's one-hot vectors are always sparse, and its target encoder has no folds. */
const OURS_ONLY = ['sparse', 'folds'];

const camelCase = (name: string) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());

function literal(value: unknown, type: string): string {
  if (value === null) return `CAST(NULL AS ${SQL_TYPES[type]})`;
  if (Array.isArray(value)) return `array(${value.map((item) => literal(item, 'float64'))})`;
  if (type === 'string') return `CAST(X'${Buffer.from(String(value)).toString('hex')}' AS STRING)`;
  return `CAST('${Object.is(value, -0) ? '-0.0' : value}' AS ${SQL_TYPES[type]})`;
}

function sparkStages(one: Case) {
  return stagesOf(one).map(({ kind, body, outputs }, index, all) => {
    const parameters = Object.entries(body)
      .filter(([key]) => !OURS_ONLY.includes(key))
      .map(([key, value]) => [RENAMED[key] ?? camelCase(key), key === 'order' ? camelCase(String(value)) : value]);
    const label = kind === 'target_encoder' ? { labelCol: 'y', targetType: 'continuous' } : {};
    const extra = index === all.length - 1 ? one.sparkOnly : {};
    return {
      name: camelCase(`_${kind}`),
      outputs,
      parameters: { ...Object.fromEntries(parameters), ...label, ...extra },
    };
  });
}

function questionOf(one: Case): string {
  const types = Object.entries({ id: 'int32', ...one.types });
  const tuples = (columns: Columns) =>
    numberedRows(columns).map((row) => `(${types.map(([name, type]) => literal(row[name] ?? null, type))})`);
  const question = {
    columns: types.map(([name]) => name),
    arrays: types.filter(([, type]) => type.startsWith('array')).map(([name]) => name),
    train: tuples(one.train),
    later: tuples(one.later),
    stages: sparkStages(one),
    outputs: outputsOf(one),
  };
  return JSON.stringify(question, (_, value) =>
    typeof value === 'number' && !Number.isFinite(value) ? { float: String(value) } : value,
  );
}

function readAnswer(path: string): Outcome {
  return JSON.parse(readFileSync(path, 'utf8'), (_, value) => {
    if (value?.float !== undefined) return Number(value.float);
    return value?.integer === undefined ? value : BigInt(value.integer);
  });
}

/** What MLlib makes of each case. Answers are cached, and one Spark session finds all that are missing. */
export function askSpark(cases: readonly Case[]): Promise<Map<Case, Outcome>> {
  return withCacheEntry('spark-answers', [readFileSync(SCRIPT, 'utf8'), ...SPARK_PACKAGES], async (folder) => {
    mkdirSync(folder, { recursive: true });
    const asked = cases.map((one) => {
      const question = questionOf(one);
      return { one, question, path: join(folder, `${digestOf([question])}.json`) };
    });
    const open = asked.filter(({ path }) => !existsSync(path));
    if (open.length > 0) {
      const entries = open.map(({ path, question }) => `${JSON.stringify(path)}: ${question}`);
      writeFileSync(join(folder, 'questions.json'), `{${entries}}`);
      await runProgram(folder, await pythonWithSpark(), SCRIPT, 'questions.json');
    }
    return new Map(asked.map(({ one, path }) => [one, readAnswer(path)]));
  });
}
