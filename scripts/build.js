// Bundles the command line and the API into dist/. Types are checked by `npm run lint`, not here.
//
//   cc.cjs          `omp2cl cc`, kept small because a build starts it for every file
//   translator.cjs  the compiler proper, which cc.cjs loads for a file that has parallel loops
//   errors.cjs      the classes of error that those two throw to each other
//   cli.cjs         every other command
//   index.js        the API
import { build } from 'esbuild';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  write: false,
  logLevel: 'warning',
};

async function bundle(options) {
  for (const { path, contents } of (await build({ ...common, ...options })).outputFiles) {
    // Renamed into place, since a test or a build may be running the previous bundle.
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, contents);
    renameSync(`${path}.${process.pid}`, path);
  }
}

const TRANSLATOR = 'src/toolchain/translator';
const ERRORS = 'src/toolchain/system/errors';

/** Leaves these modules to the bundles of the same names. */
const apart = (...modules) => ({
  name: 'apart',
  setup(builder) {
    builder.onResolve({ filter: /^\./ }, ({ path, resolveDir }) =>
      modules.some((each) => join(root, `${each}.js`) === join(resolveDir, path))
        ? { path: `./${basename(path, '.js')}.cjs`, external: true }
        : undefined,
    );
  },
});

const script = (name, entry, ...plugins) =>
  bundle({
    entryPoints: [entry],
    outfile: `dist/${name}.cjs`,
    format: 'cjs',
    plugins,
    // As `require`, which spares starting Node's module loader.
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: `'use strict';const bundleUrl = require('url').pathToFileURL(__filename).href;` },
  });

try {
  await Promise.all([
    script('cc', 'src/cli/cc.ts', apart(TRANSLATOR, ERRORS)),
    script('translator', `${TRANSLATOR}.ts`, apart(ERRORS)),
    script('errors', `${ERRORS}.ts`),
    script('cli', 'src/cli/commands.ts'),
    bundle({ entryPoints: ['src/index.ts'], outfile: 'dist/index.js', format: 'esm' }),
  ]);
} catch (error) {
  // esbuild has printed its own errors.
  if (!error.errors) throw error;
  process.exitCode = 1;
}
