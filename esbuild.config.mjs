import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

// tsc builds the library. This replaces its copies of the command and of Python's child process with one bundle each,
// because loading several hundred small modules would take longer than a small retrieval does.

/** The packages that nearly every command loads. All others stay in node_modules, and must load with `require`. */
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

/** The bytecode of every function in a script. V8 would otherwise compile each one only when it is first called. */
function bytecodeOf(file) {
  setFlagsFromString('--no-lazy');
  const script = new Script(readFileSync(file, 'utf8'));
  // Bytecode is accepted only under the flags that it was saved with.
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

const launcher = readFileSync('dist/cli/launcher.cjs');

for (const program of ['cli', 'bridge']) {
  const folder = `dist/${program}`;
  rmSync(folder, { recursive: true, force: true });
  await build({
    entryPoints: [`src/${program}/main.ts`],
    // Two folders below the package's root, as `packagePath` expects.
    outfile: `${folder}/bundle.js`,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    // The launcher runs the bundle as a script, which has neither `import()` nor `import.meta`.
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: '(function (require, bundleUrl) {' },
    footer: { js: '})' },
    alias: { handlebars: 'handlebars/dist/cjs/handlebars.js' },
    plugins: [keepOtherPackagesExternal],
    logLevel: 'warning',
  });
  const bytecode = `${folder}/bundle-${process.version}-${process.platform}-${process.arch}.bytecode`;
  writeFileSync(bytecode, bytecodeOf(`${folder}/bundle.js`));
  writeFileSync(`${folder}/package.json`, '{ "type": "commonjs" }\n');
  writeFileSync(`${folder}/main.js`, launcher, { mode: 0o755 });
}
