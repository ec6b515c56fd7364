import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/shared/duration.js';
import { formatInstant, parseInstant } from '../../src/shared/instant.js';
import { isoTime } from '../support/oracle.js';

const seeded = { seed: 11, numRuns: 2000 };

describe('durations', () => {
  const MILLISECONDS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

  test('a number and a unit parse exactly, and print back to the same length', () => {
    fc.assert(
      fc.property(fc.nat(9_999_999), fc.constantFrom(...Object.entries(MILLISECONDS)), (count, [unit, size]) => {
        expect(parseDuration(`${count}${unit}`)).toBe(count * size);
        if (count < 1e6) expect(parseDuration(formatDuration(count * size))).toBe(count * size);
      }),
      seeded,
    );
  });

  test('nothing else parses', () => {
    const text = fc.string({ unit: fc.constantFrom(...'0123 .-+edhmswMy\n'), maxLength: 6 });
    fc.assert(
      fc.property(text, (given) => {
        const unit = Object.keys(MILLISECONDS).find((name) => given.endsWith(name));
        const digits = given.slice(0, -(unit?.length ?? 0));
        const valid = unit !== undefined && digits !== '' && [...digits].every((char) => '0123'.includes(char));
        expect(parseDuration(given) !== undefined).toBe(valid);
      }),
      seeded,
    );
  });
});

describe('times in flags and requests', () => {
  test('any instant survives printing, and parsing under any offset', () => {
    const instants = fc.bigInt(-60_000_000_000_000_000n, 250_000_000_000_000_000n);
    fc.assert(
      fc.property(instants, fc.integer({ min: -839, max: 839 }), (instant, minutes) => {
        const pad = (count: number) => String(Math.floor(count)).padStart(2, '0');
        const offset = `${minutes < 0 ? '-' : '+'}${pad(Math.abs(minutes) / 60)}:${pad(Math.abs(minutes) % 60)}`;
        expect(formatInstant(instant)).toBe(isoTime(instant));
        expect(parseInstant(isoTime(instant + BigInt(minutes) * 60_000_000n).replace('Z', offset))).toBe(instant);
      }),
      seeded,
    );
  });

  test.each(['2025-02-30', '2025-13-01', '2025-03-01T24:00', '03/04/2025', '12', '', '2025-03-01T10:00+25:00'])(
    '%j is refused',
    (text) => expect(parseInstant(text)).toBeUndefined(),
  );
});
