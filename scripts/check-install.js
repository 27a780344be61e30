// Installs omp2cl outside the checkout, from `npm pack` and from the last commit by a git URL, and
// uses each copy as its owner would. It needs the npm registry, so it is not among the tests.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { execa } from 'execa';

const root = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'omp2cl-install-'));
// Without what `npm run` has set, which would lead back to the checkout.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(?!config_(registry|cache))|OMP2CL_)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  XDG_CACHE_HOME: join(folder, 'cache'),
  OMP2CL_OFFLOAD: 'mandatory',
};
const run = (cwd, command, ...args) => execa(command, args, { cwd, env, extendEnv: false });
const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];

async function runExample(bin, installed) {
  const example = join(installed, 'examples/potential.c');
  const { stdout, stderr } = await run(folder, join(bin, 'omp2cl'), 'run', example, '--args', '64');
  assert.match(stdout, /^the potential of 2000 charges/);
  assert.match(stderr, /kernels ran on/);
}

/** The harder way for a git URL: see mend-global-install.js. */
async function fromGit() {
  const prefix = join(folder, 'global');
  await run(
    folder,
    'npm',
    ...INSTALL,
    '--global',
    '--prefix',
    prefix,
    `git+${pathToFileURL(root).href}`,
  );
  await runExample(join(prefix, 'bin'), join(prefix, 'lib/node_modules/omp2cl'));
}

async function fromTarball() {
  await run(root, 'npm', 'pack', '--pack-destination', folder);
  const tarball = readdirSync(folder).find((name) => name.endsWith('.tgz'));
  const project = join(folder, 'project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{}');
  await run(project, 'npm', ...INSTALL, join(folder, tarball));
  await runExample(join(project, 'node_modules/.bin'), join(project, 'node_modules/omp2cl'));
  const script = `import { translateFiles } from 'omp2cl';
    const [file] = await translateFiles(['node_modules/omp2cl/examples/potential.c']);
    console.log(file.loops.map((loop) => loop.translated).join());`;
  assert.equal(
    (await run(project, process.execPath, '--input-type=module', '-e', script)).stdout,
    'true,true',
  );
}

for (const [source, check] of Object.entries({ 'npm pack': fromTarball, 'a git URL': fromGit })) {
  try {
    await check();
    console.log(`install: from ${source}, the example runs on the device`);
  } catch (error) {
    console.log(`install: from ${source}, FAILED\n${error.message}`);
    process.exitCode = 1;
  }
}
rmSync(folder, { recursive: true });
