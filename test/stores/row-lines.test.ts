import { expect, test } from 'vitest';
import { onlineColumns } from '../../src/compiler/tables/online-table.js';
import { streamLines } from '../../src/engine/stream-lines.js';
import { sql } from '../../src/sql/sql.js';
import { onlineNames, toCells } from '../../src/stores/online-row.js';
import { rowLines, rowLinesSql } from '../../src/stores/redis/row-lines.js';
import { coerce } from '../../src/values/coerce.js';
import { itemType, KEY_TYPES, VALUE_TYPES } from '../../src/values/value-type.js';
import { openWorkspace } from '../engine/support.js';
import { type Random, seeded } from '../support/random.js';
import { randomValue } from '../support/values.js';

const CHARACTERS = [...Array.from({ length: 160 }, (_, code) => String.fromCharCode(code)), '\u2028', '\u2029', '😀'];
const text = (random: Random) => Array.from({ length: random.int(5) }, () => random.pick(CHARACTERS)).join('');

/** Values in the form in which they are stored, for the types where `randomValue` has too few or gives another. */
const HELD: Record<string, (random: Random) => unknown> = {
  string: text,
  float32: (random) => coerce(randomValue(random, 'float32', 0), 'float32'),
  bytes: (random) => Buffer.from(text(random)).toString('hex'),
  json: (random) => JSON.stringify({ text: text(random) }),
  int64: (random) =>
    random.chance(0.5) ? randomValue(random, 'int64', 0) : random.pick([1n, -1n]) * (2n ** 53n - BigInt(random.int(2))),
};

function heldValue(random: Random, type: any, nullChance = 0.15): any {
  if (random.chance(nullChance)) return null;
  if (type !== itemType(type)) return Array.from({ length: random.int(4) }, () => heldValue(random, itemType(type)));
  return HELD[type]?.(random) ?? randomValue(random, type, 0);
}

function version(random: Random): bigint {
  const bits = Array.from({ length: 1 + random.int(256) }, () => random.int(2)).join('');
  return random.pick([BigInt(`0b${bits}`), 2n ** BigInt(bits.length) - 1n, 10n ** BigInt(random.int(78)), 0n]);
}

function parse(lines: Buffer) {
  return `${lines}`.split('\n').map((line) => {
    const [, field, digits, cells] = /^([^\0]*)\0(\d+)(\[[^\0]*)\0$/.exec(line) ?? [];
    return line && { field, digits, cells: JSON.parse(cells!) };
  });
}

test('ClickHouse and JavaScript encode rows for Redis alike, with and without keys', async () => {
  const { workspace, engine } = await openWorkspace();
  const random = seeded(1);
  for (const keyTypes of [KEY_TYPES, []]) {
    const view: any = {
      kind: 'table',
      validUntil: keyTypes.length > 0 ? 'until' : undefined,
      keys: keyTypes.map((type, index) => ({ name: `key_${index}`, type })),
      features: VALUE_TYPES.map((type, index) => ({ name: `feature_${index}`, type })),
    };
    const rows = Array.from({ length: 400 }, () => ({
      key: keyTypes.map((type) => heldValue(random, type, 0)),
      time: heldValue(random, 'timestamp', 0),
      until: view.validUntil ? heldValue(random, 'timestamp') : null,
      values: VALUE_TYPES.map((type) => heldValue(random, type)),
      version: version(random),
    }));
    const table = await workspace.stageEmpty('online', onlineColumns(view));
    await engine.insert(
      table,
      onlineNames(view),
      rows.map((row) => toCells(view, row)),
    );
    const batches: Buffer[] = [];
    for await (const lines of streamLines(workspace, rowLinesSql(view, sql`SELECT * FROM ${table}`)))
      batches.push(lines);
    expect(parse(Buffer.concat(batches))).toEqual(parse(rowLines(rows)));
  }
});

test('lines arrive whole whatever their length, and a failed query fails the stream', async () => {
  const { workspace } = await openWorkspace();
  const lengths: number[] = [];
  for await (const lines of streamLines(workspace, sql`SELECT repeat('abcd', number * 200000) FROM numbers(5)`)) {
    lengths.push(
      ...`${lines}`
        .split('\n')
        .slice(0, -1)
        .map(({ length }) => length),
    );
  }
  expect(lengths).toEqual([0, 800_000, 1_600_000, 2_400_000, 3_200_000]);
  const failing = sql`SELECT toString(throwIf(number = 200000, 'too late')) FROM numbers(300000)`;
  await expect(async () => {
    for await (const _ of streamLines(workspace, failing));
  }).rejects.toThrow('too late');
});
