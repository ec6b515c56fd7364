import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pythonWithSpark } from '../../peers/spark-python.js';
import type { Bench, Case, Result } from '../case.js';
import type { Contender } from '../contenders.js';
import { assertSameRows, duck } from '../duck.js';
import { median, race, versus } from '../race.js';
import type { Usage } from '../run-process.js';
import { TOLERANCE } from '../window-workload.js';
import { assertSameVectors, NAMES, NUMBERS, preparePipeline } from './pipeline.js';
import { AMOUNT, DAYS, FUNCTIONS, prepareWindows, sparseWorkload } from './windows.js';

const SCRIPT = fileURLToPath(new URL('../peers/spark-jobs.py', import.meta.url));
const PYTHON = await pythonWithSpark();

/** One way for Spark to do a job. */
function spark({ dir }: Bench, variant: string, job: 'pipeline' | 'query', given: object) {
  const [output, report] = [join(dir, `spark-${variant}`), join(dir, `spark-${variant}.jsonl`)];
  const command = [PYTHON, SCRIPT, job, output, report, JSON.stringify(given)];
  // Python keeps its bytecode, as it does after an ordinary install.
  const contender: Contender = { name: 'Spark', variant, command, env: { PYTHONDONTWRITEBYTECODE: '' } };
  return { contender, output, report };
}

/** Gives two results: against Spark's whole process, and against its job alone. */
async function againstSpark(
  bench: Bench,
  title: string,
  own: Contender,
  variants: readonly ReturnType<typeof spark>[],
  check: (theirs: string) => Promise<void>,
): Promise<Result[]> {
  const [ours, best] = await race(bench, [own, ...variants.map(({ contender }) => contender)], async () => {
    for (const { output } of variants) {
      await duck(`COPY (SELECT * EXCLUDE (place) FROM '${output}/*.parquet' ORDER BY place) TO '${output}.parquet'`);
      await check(`${output}.parquet`);
    }
  });
  const { report } = variants.find(({ contender }) => contender === best!.contender)!;
  const lines = readFileSync(report, 'utf8').trim().split('\n');
  const jobs: Usage[] = lines.slice(-best!.rounds.length).map((line) => JSON.parse(line));
  // The process that was watched is Python's, and the job reports the JVM's memory.
  const whole = { ...best!, bytes: best!.bytes + Math.max(...jobs.map(({ bytes }) => bytes)) };
  const rounds = jobs.map(({ seconds }) => seconds);
  return [
    versus(title, [ours!, whole], { speedup: 5 }),
    versus("The same, without Spark's start-up", [ours!, { ...whole, rounds, seconds: median(rounds) }]),
  ];
}

const aggregations = (write: (call: string, days: number) => string) =>
  DAYS.flatMap((days) => FUNCTIONS.map((name) => `${write(`${name}(${AMOUNT})`, days)} AS ${name}_${days}d`));

/** With few events to a key, a join does less work than window functions, which aggregate for every event too. */
const JOINED = `SELECT place, l.user_id, event_timestamp, label,
    ${aggregations((call, days) => `${call} FILTER (WHERE ts >= event_timestamp - INTERVAL ${days * 24} HOURS)`)}
  FROM {labels} l LEFT JOIN {events} e
    ON l.user_id = e.user_id AND ts < event_timestamp AND ts >= event_timestamp - INTERVAL ${Math.max(...DAYS) * 24} HOURS
  GROUP BY place, l.user_id, event_timestamp, label`;

const frame = (days: number) =>
  `PARTITION BY user_id ORDER BY t RANGE BETWEEN ${days * 86_400e6} PRECEDING AND 1 PRECEDING`;

const WINDOWED = `SELECT * FROM (
    SELECT place, user_id, timestamp_micros(t) AS event_timestamp, label,
      ${aggregations((call, days) => `${call} OVER (${frame(days)})`)}
    FROM (
      SELECT place, user_id, unix_micros(event_timestamp) AS t, label, NULL AS ${AMOUNT} FROM {labels}
      UNION ALL
      SELECT NULL, user_id, unix_micros(ts), NULL, ${AMOUNT} FROM {events}
    )
  ) WHERE place IS NOT NULL`;

async function pipeline(bench: Bench): Promise<Result[]> {
  const { count, rows, own, output } = await preparePipeline(bench);
  const mllib = spark(bench, 'MLlib', 'pipeline', { rows, numbers: NUMBERS, categories: NAMES });
  const title = 'Index, one-hot, assemble and scale 5M rows';
  return againstSpark(bench, title, own, [mllib], (theirs) => assertSameVectors(output, theirs, count));
}

async function windows(bench: Bench): Promise<Result[]> {
  const { events, labels, retrieve, output } = await prepareWindows(bench, sparseWorkload(bench));
  const variants = Object.entries({ join: JOINED, windows: WINDOWED }).map(([variant, query]) =>
    spark(bench, variant, 'query', { events, labels, query }),
  );
  const title = '12 aggregations, 1M labels, 20 events a key';
  return againstSpark(bench, title, retrieve('*'), variants, (theirs) => assertSameRows([output, theirs], TOLERANCE));
}

export default (async (bench) => [...(await pipeline(bench)), ...(await windows(bench))]) satisfies Case;
