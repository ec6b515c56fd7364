import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { COMMAND, jsonLines } from '../support/cli.js';
import { definitions, hour, TABLE } from '../support/owned.js';
import { lines, makeRepo } from '../support/repo.js';

/** Runs a script with a small disk at ./disk, mounted where only that script sees it. */
function onSmallDisk(cwd: string, script: string) {
  const mounted = `mkdir -p disk && mount -t tmpfs -o size=16m tmpfs disk || exit 99\n${script}`;
  const env = { ...process.env, NODE: process.execPath, COMMAND };
  return spawnSync('unshare', ['--map-root-user', '--mount', 'bash', '-c', mounted], { cwd, env, encoding: 'utf8' });
}

test('a full disk gives a clear error, loses nothing, and the same commands work once there is room', ({ skip }) => {
  const table = (v: string) => definitions({ tables: { t: { ...TABLE, features: { v, text: 'string' } } } })['d.yaml']!;
  const bulk = (count: number, v: number) =>
    lines(
      'id,ts,v,text',
      ...Array.from({ length: count }, (_, index) => `k${index},${hour(v)},${v},${randomBytes(500).toString('hex')}`),
    );
  const dir = makeRepo({
    'feature_store.yaml': 'project: p\nstore: { path: disk/store }\n',
    'd.yaml': table('int32'),
    'wider.txt': table('int64'),
    'first.csv': bulk(1500, 1),
    'second.csv': bulk(1500, 2),
    'l.csv': lines('id,event_timestamp', `k0,${hour(9)}`, `k1499,${hour(9)}`),
  });
  if (onSmallDisk(dir, '').status !== 0) skip('needs Linux, and leave to mount in a user namespace');
  const { stdout, stderr } = onSmallDisk(
    dir,
    `hindcast() { "$NODE" "$COMMAND" --quiet "$@"; }
    attempt() { local said; said=$(hindcast "$@" 2>&1); echo "$1 $? $said" | tr '\\n' ' ' >&2; echo >&2; }
    leave() { rm -f disk/filler; head -c $(( $(df --output=avail -B1 disk | tail -1) - $1 )) /dev/zero > disk/filler; }
    show() { hindcast get-historical --features t:v --entities l.csv 2>/dev/null; }
    hindcast apply; hindcast write --table t --input first.csv
    leave 0; attempt write --table t --input second.csv
    leave 2600000; attempt write --table t --input second.csv
    leave 700000; attempt materialize
    cp wider.txt d.yaml; attempt apply
    rm disk/filler; show
    attempt apply; attempt write --table t --input second.csv; attempt materialize
    show; hindcast get-online --features t:v --key id=k1499`,
  );
  const full = (command: string) =>
    expect.stringMatching(new RegExp(`^${command} 1 .*error: .*disk.* is full\\. Free some space`));
  expect(
    stderr
      .trimEnd()
      .split('\n')
      .map((line) => line.trim()),
  ).toEqual([...['write', 'write', 'materialize', 'apply'].map(full), 'apply 0', 'write 0', 'materialize 0']);
  expect(jsonLines(stdout).map(({ v }) => v)).toEqual([1, 1, 2, 2, 2]);
});
