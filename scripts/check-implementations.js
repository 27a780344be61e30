// Runs the test programs on other OpenCL implementations, which it installs from conda-forge.
//
//   node scripts/check-implementations.js [--folder DIR] [--only NAME] [PATTERN]
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Option, program } from 'commander';
import { execa } from 'execa';

const PACKAGES = ['intel-opencl-rt', 'pocl-cpu'];
const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');

program
  .argument('[pattern]', 'a regular expression for test names, such as core/')
  .option('--folder <path>', 'where they are installed', join(cache, 'omp2cl/implementations'))
  .addOption(new Option('--only <name>', 'one implementation').choices(PACKAGES))
  .parse();
const { folder, only } = program.opts();

/** The folder for OCL_ICD_VENDORS. */
async function install(name) {
  const prefix = resolve(folder, name);
  const vendors = join(prefix, 'etc/OpenCL/vendors');
  if (existsSync(vendors)) return vendors;
  const args = ['create', '-y', '-p', prefix, '--override-channels', '-c', 'conda-forge', name];
  const { code } = await execa('micromamba', args, { stdio: 'inherit', reject: false });
  if (code === 'ENOENT') program.error(`${name} is installed with micromamba; put it on the PATH`);
  if (!existsSync(vendors)) program.error(`micromamba did not install ${name} in ${prefix}`);
  return vendors;
}

const implementations = {};
for (const name of only ? [only] : PACKAGES) implementations[name] = await install(name);

const filter = program.args.flatMap((pattern) => ['-t', pattern]);
// The whole run takes many minutes, so each program is reported as it ends.
const args = [
  'run',
  'test/programs.test.ts',
  '--reporter=verbose',
  '--hideSkippedTests',
  ...filter,
];
const { exitCode } = await execa('vitest', args, {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  env: { TEST_IMPLEMENTATIONS: JSON.stringify(implementations) },
  preferLocal: true,
  stdio: 'inherit',
  reject: false,
});
process.exitCode = exitCode ?? 1;
