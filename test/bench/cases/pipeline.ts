import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Bench, type Case, type Result, scaled } from '../case.js';
import { duckdb, hindcast } from '../contenders.js';
import { duck } from '../duck.js';
import { describeUsage, race, versus } from '../race.js';
import { runProcess } from '../run-process.js';
import { applyRepo, parquetOf, random } from '../workload.js';

export const NUMBERS = ['x0', 'x1', 'x2', 'x3'];
const CATEGORIES = { c0: 4, c1: 8, c2: 16 };
export const NAMES = Object.keys(CATEGORIES);
const SCRIPT = fileURLToPath(new URL('../peers/sklearn-pipeline.py', import.meta.url));

function definitions() {
  const [indexes, hots] = ['index', 'hot'].map((suffix) => NAMES.map((name) => `${name}_${suffix}`));
  const inputs = [...NUMBERS.map((name) => [name, 'float64']), ...NAMES.map((name) => [name, 'string'])];
  const exclude = [...NUMBERS, ...NAMES, ...indexes!, ...hots!, 'assembled'];
  const stages = [
    { string_indexer: { inputs: NAMES, outputs: indexes } },
    { one_hot_encoder: { inputs: indexes, outputs: hots } },
    { vector_assembler: { inputs: [...NUMBERS, ...hots!], output: 'assembled' } },
    { standard_scaler: { input: 'assembled', output: 'features' } },
  ];
  return {
    feature_services: { s: { inputs: Object.fromEntries(inputs), label: 'label', exclude, pipeline: 'p' } },
    pipelines: { p: { stages } },
  };
}

/** As someone who knows the data would write it: one pass to learn, with each one-hot deviation from its count. */
function handWritten(rows: string, output: string): string {
  const learned = [
    ...NUMBERS.map((name) => `1 / stddev_samp(${name}) AS ${name}`),
    ...NAMES.map((name) => `histogram(${name}) AS ${name}`),
  ];
  const ranked = NAMES.map(
    (name) => `SET VARIABLE ${name} = (
      SELECT list({label: e.key, scale: 1 / sqrt(e.value * (n - e.value) / (n * (n - 1)))} ORDER BY e.value DESC, e.key)
      FROM (SELECT unnest(map_entries(${name})) AS e, n FROM learned))`,
  );
  const slots = [
    ...NUMBERS.map((name) => `${name} * getvariable('scales').${name}`),
    ...Object.entries(CATEGORIES).flatMap(([name, size]) =>
      Array.from({ length: size }, (_, index) => {
        const slot = `getvariable('${name}')[${index + 1}]`;
        return `(${name} = ${slot}.label)::DOUBLE * ${slot}.scale`;
      }),
    ),
  ];
  return `CREATE TABLE learned AS SELECT count(*)::DOUBLE AS n, ${learned} FROM '${rows}';
    SET VARIABLE scales = (SELECT struct_pack(${NUMBERS}) FROM learned); ${ranked.join(';')};
    COPY (SELECT label, [${slots}] AS features FROM '${rows}') TO '${output}'`;
}

export async function assertSameVectors(first: string, second: string, count: number): Promise<void> {
  const [row] = await duck(
    `SELECT count(*) FILTER (a.label = b.label AND list_distance(a.features, b.features) < 1e-9) AS same
     FROM '${first}' a POSITIONAL JOIN '${second}' b`,
  );
  if (Number(row!.same) !== count) throw new Error(`${first} and ${second} agree on ${row!.same} of ${count} rows`);
}

/** It runs once and stands apart, since its files are not Parquet. */
async function scikitLearn(bench: Bench, rows: string): Promise<Result[]> {
  const python = ['python3', '/usr/bin/python3'].find(
    (program) => spawnSync(program, ['-c', 'import pandas, sklearn']).status === 0,
  );
  if (!python) return [];
  const csv = join(bench.dir, 'rows.csv');
  await duck(`COPY (FROM '${rows}') TO '${csv}'`);
  const usage = await runProcess({ name: 'scikit-learn', command: [python, SCRIPT, csv, join(bench.dir, 'out.npy')] });
  const title = 'The same, from CSV to a NumPy file';
  return [{ title, hindcast: '', peers: `scikit-learn ${describeUsage(usage)}`, ratio: '', target: '' }];
}

/** The rows, and the command that encodes them into `output`. */
export async function preparePipeline(bench: Bench) {
  const count = scaled(bench, 5_000_000);
  const columns = [
    `${random('label', 2)} AS label`,
    ...NUMBERS.map((name) => `${random(name, 2 ** 50)} / ${2 ** 40} AS ${name}`),
    ...Object.entries(CATEGORIES).map(([name, size]) => `'value_' || ${random(name, size)} AS ${name}`),
  ];
  const rows = await parquetOf('pipeline', `SELECT ${columns} FROM range(${count}) r(i)`);
  const repo = await applyRepo(join(bench.dir, 'repo'), definitions());
  const folder = join(bench.dir, 'fit');
  const own = hindcast(repo, 'fit', '--service', 's', '--entities', rows, '--output-dir', folder);
  return { count, rows, own, output: join(folder, 'train.parquet') };
}

export default (async (bench) => {
  const { count, rows, own, output } = await preparePipeline(bench);
  const theirs = join(bench.dir, 'duckdb.parquet');
  const peer = duckdb(':memory:', handWritten(rows, theirs));
  const timings = await race(bench, [own, peer], () => assertSameVectors(output, theirs, count));
  const title = 'Index, one-hot, assemble and scale 5M rows';
  return [versus(title, timings, { speedup: 1, gigabytes: 2 }), ...(await scikitLearn(bench, rows))];
}) satisfies Case;
