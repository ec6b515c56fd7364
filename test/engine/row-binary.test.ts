import { expect, test } from 'vitest';
import { encodeRowBinary } from '../../src/engine/row-binary.js';
import { formatInstant } from '../../src/shared/instant.js';
import { seeded } from '../support/random.js';

test('a time is written as its microseconds, in any year', () => {
  const random = seeded(3);
  const first = BigInt(Date.parse('1500-01-01T00:00:00Z')) * 1000n;
  const drawn = Array.from({ length: 2000 }, () => {
    return (
      first +
      BigInt(random.int(330_000)) * 86_400_000_000n +
      BigInt(random.int(86_400)) * 1_000_000n +
      BigInt(random.int(1_000_000))
    );
  });
  const times = [0n, -1n, 2n ** 32n, -(2n ** 32n), ...drawn];
  const bytes = encodeRowBinary(
    [{ name: 't', type: "DateTime64(6, 'UTC')" }],
    times.map((time) => [formatInstant(time)]),
  );
  expect(times.map((_, row) => bytes.readBigInt64LE(8 * row))).toEqual(times);
});

test('text is written as UTF-8 after its length, whatever its size', () => {
  for (const text of ['', 'plain', 'caf\u00e9', 'a\u0100', '\u{1F600}', 'x'.repeat(47), 'x'.repeat(127)]) {
    const bytes = encodeRowBinary([{ name: 's', type: 'String' }], [[text], [text]]);
    const one = [Buffer.byteLength(text), ...Buffer.from(text)];
    expect([...bytes]).toEqual([...one, ...one]);
  }
});
