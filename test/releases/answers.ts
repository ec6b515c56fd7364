import { copyFileSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, succeed } from '../support/cli.js';
import { parseExact } from '../support/serving.js';
import { END, whileServing } from './old-store.js';
import { commandOf } from './release.js';

const OWN = '--features typed:*,plans:*,payments:*';

const ROW_COMMANDS = [
  `get-historical ${OWN} --entities data/labels.csv --as-known --full-feature-names`,
  'get-historical --service churn_model --entities data/labels.csv',
  `get-online ${OWN} --entities users.csv --at ${END}`,
  `get-online --service churn_model@1 --entities users.csv --at ${END}`,
];

const REPORT_COMMANDS = [
  'plan',
  'list',
  'describe payments',
  'history',
  'versions',
  `verify --service churn_model@1 --at ${END}`,
  `explain --service churn_features --key user_id=3 --at ${END}`,
  'audit --service churn_features --entities model/train.jsonl',
];

const entities = { user_id: [1, 2, 3, 4, 50, 99] };
const REQUESTS: [route: string, body?: object][] = [
  ['/get-online-features', { features: ['typed:*', 'plans:*', 'payments:*'], entities }],
  ['/get-online-features', { feature_service: 'churn_model@1', entities, full_feature_names: true }],
  ['/get-online-features', { feature_service: 'unknown', entities }],
  ['/health'],
];

/** What the commands of the package in `root` print for a repo, by command line. */
export async function commandAnswers(root: string, dir: string) {
  const print = async (args: string) => (await succeed(dir, args, { command: commandOf(root) })).stdout.trim();
  const answers: Record<string, unknown> = {};
  for (const args of ROW_COMMANDS) answers[args] = (await print(args)).split('\n').map(parseExact);
  for (const args of REPORT_COMMANDS) answers[args] = parseExact(await print(`${args} --json`));
  return answers;
}

/** What its server replies, by request, and which routes it has. The wording of an error is free to change. */
export function httpAnswers(root: string, dir: string) {
  return whileServing(root, dir, async ({ call }) => {
    const answers: Record<string, unknown> = {};
    for (const [route, body] of REQUESTS) {
      const { status, json } = await call(route, body);
      answers[JSON.stringify([route, body])] = { status, body: status === 200 ? json : typeof json.detail };
    }
    for (const [route, methods] of Object.entries<object>((await call('/openapi.json')).json.paths)) {
      for (const method of Object.keys(methods)) answers[`${method} ${route}`] = 'exists';
    }
    return answers;
  });
}

/** What `program.mjs` prints when `hindcast` is the package in `root`. */
export async function libraryAnswers(root: string, dir: string) {
  const [installed, program] = [join(dir, 'node_modules/hindcast'), join(dir, 'program.mjs')];
  mkdirSync(join(dir, 'node_modules'), { recursive: true });
  rmSync(installed, { force: true });
  symlinkSync(root, installed);
  copyFileSync(join(ROOT, 'test/releases/program.mjs'), program);
  return JSON.parse((await succeed(dir, [END], { command: program })).stdout);
}
