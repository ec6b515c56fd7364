import { expect } from 'vitest';
import { BASE_SETTINGS } from '../../src/engine/settings.js';

// ClickHouse compiles an expression to machine code once the process has seen it three times, and discards the code
// when the store closes. Tests open a new store each, so each would compile everything again, for a handful of rows.
// The property and integration tests of the full suite keep the compiler on, as does every spawned command, so that
// compiled code is still checked against the oracles.
const keepsJit =
  import.meta.env.MODE !== 'quick' && /-property\.test|\/test\/integration\//.test(expect.getState().testPath!);

if (!keepsJit) {
  Object.assign(BASE_SETTINGS, {
    compile_expressions: 0,
    compile_aggregate_expressions: 0,
    compile_sort_description: 0,
  });
}
