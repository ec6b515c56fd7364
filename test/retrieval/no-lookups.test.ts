import { expect, test } from 'vitest';
import { openOwned } from '../support/owned.js';

const SERVICE = { inputs: { x: 'int64' }, derived: { twice: { type: 'int64', sql: 'x * 2' } } };
const FILES = 12;
const ROWS = 25_000;
const NOTE = 'n'.repeat(30);

/** Files that are too large together to be staged in memory. The two orders of columns are read by two statements. */
function parts(lastValue: string) {
  const part = (file: number) => {
    const values = Array.from({ length: ROWS }, (_, row) => `${file * ROWS + row}`);
    if (file === FILES - 1) values[ROWS - 1] = lastValue;
    const lines = [['x', 'note'], ...values.map((x) => [x, NOTE])];
    return lines.map((cells) => `${file % 2 === 0 ? cells : cells.toReversed()}\n`).join('');
  };
  return Object.fromEntries(Array.from({ length: FILES }, (_, file) => [`in/${100 + file}.csv`, part(file)]));
}

test('a large input with no lookup keeps its order across files', async () => {
  const { store, path } = await openOwned({ feature_services: { s: SERVICE } }, parts(`${FILES * ROWS - 1}`));
  const rows = await store.getHistorical({ service: 's', entities: path('in') }).toArray();
  expect(rows.length).toBe(FILES * ROWS);
  expect(rows.findIndex(({ x, twice }, index) => Number(x) !== index || Number(twice) !== 2 * index)).toBe(-1);
});

test('a bad value at the end of such an input is reported, after the rows before it are taken back', async () => {
  const { store, path } = await openOwned({ feature_services: { s: SERVICE } }, parts('oops'));
  await expect(store.getHistorical({ service: 's', entities: path('in') }).toArray()).rejects.toThrow(
    /111\.csv.*oops/s,
  );
});
