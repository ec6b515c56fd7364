import { rmSync } from 'node:fs';
import { build } from 'esbuild';

// tsc builds the library. This replaces its copy of the command with a bundle, because loading several hundred small
// modules would otherwise take longer than a small retrieval does.

/** The packages that nearly every command loads. All others stay in node_modules. */
const INLINED =
  /^(@sinclair\/typebox|ajv|commander|fastest-levenshtein|handlebars|lossless-json|tinyglobby|yaml)(\/|$)/;

const keepOtherPackagesExternal = {
  name: 'keep-other-packages-external',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, importer }) =>
      INLINED.test(path) || importer.includes('node_modules') ? undefined : { path, external: true },
    );
  },
};

for (const folder of ['dist/cli', 'dist/bridge', 'dist/chunks']) rmSync(folder, { recursive: true, force: true });

await build({
  entryPoints: { 'cli/main': 'src/cli/main.ts', 'bridge/main': 'src/bridge/main.ts' },
  outdir: 'dist',
  // Two folders below the package's root, as `packagePath` expects.
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  alias: { handlebars: 'handlebars/dist/cjs/handlebars.js' },
  plugins: [keepOtherPackagesExternal],
  banner: {
    js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
  },
  logLevel: 'warning',
});
