import { defineConfig } from 'vitest/config';

/** Files whose tests are all slow, because they start the built command or a ClickHouse server. */
const SPAWNING = [
  'test/{cli,integration,peers,python,releases}/**',
  'test/{build,docs}.test.ts',
  'test/deploy/{crash,workflow}.test.ts',
  'test/engine/{engine,lock,processes,server-faults,sharing,tables}.test.ts',
  'test/ingest/full-disk.test.ts',
  'test/live/live-faults.test.ts',
  'test/retrieval/shard-pass.test.ts',
  'test/server/{access,lifecycle,served-log}.test.ts',
];

/** Files whose very first test takes several seconds. */
const LONG = [
  'test/checks/verify-served.test.ts',
  'test/deploy/breaks.test.ts',
  'test/engine/reclaim-space.test.ts',
  'test/ingest/push.test.ts',
  'test/live/live-{logs,property}.test.ts',
  'test/pipeline/{high-cardinality,parity-property}.test.ts',
  'test/retrieval/{busy-keys,chains,more-aggregations}.test.ts',
  'test/retrieval/{label,lookup,schedule}-property.test.ts',
  'test/serving/{chain,in-process,no-skew}-property.test.ts',
  'test/serving/served-log.test.ts',
  'test/sources/{growing-source,row-expressions}.test.ts',
  'test/training/{label-rows,leakage-property}.test.ts',
];

/** The suites that `--mode` chooses. Any other mode runs the main suite. */
const SUITES = {
  main: { include: ['test/**/*.test.ts'], exclude: ['test/peers/**'], setupFiles: 'test/support/no-jit.ts' },
  quick: {
    include: ['test/**/*.test.ts'],
    exclude: [...SPAWNING, ...LONG],
    setupFiles: ['test/support/no-jit.ts', 'test/support/quick.ts'],
    // A worker runs its files in one process, so that it loads the sources and the engine once.
    isolate: false,
  },
  peers: { include: ['test/peers/**/*.test.ts'], testTimeout: 900_000, hookTimeout: 900_000 },
};

export default defineConfig(({ mode }) => ({
  test: {
    globalSetup: 'test/support/fresh-build.ts',
    // The embedded engine holds one folder per process, so test files that run at once cannot share a process.
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    ...(SUITES[mode as keyof typeof SUITES] ?? SUITES.main),
  },
}));
