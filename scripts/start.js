// `npm start`: builds the example, and times its original loops against a first run by default.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const cwd = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'omp2cl-start-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

function execute([command, ...args], variables = {}) {
  try {
    execFileSync(command, args, { cwd, stdio: 'inherit', env: { ...process.env, ...variables } });
  } catch (error) {
    process.exit(error.status ?? 1);
  }
}

const binary = join(folder, 'potential');

function secondsOf(title, variables) {
  console.log(`\n${title}:`);
  const start = performance.now();
  execute([binary], { XDG_CACHE_HOME: folder, ...variables });
  const seconds = (performance.now() - start) / 1000;
  console.log(`It took ${seconds.toFixed(3)} s.`);
  return seconds;
}

const args = ['cc', '-O3', '-fopenmp', 'examples/potential.c', '-lm'];
console.log(`omp2cl ${args.join(' ')}`);
execute([process.execPath, 'bin/omp2cl.js', ...args, '-o', binary]);
const original = secondsOf('The original loops', { OMP2CL_OFFLOAD: 'never' });
const translated = secondsOf('With omp2cl', { OMP2CL_LOG: 'summary' });
console.log(`\nWith omp2cl, this run was ${(original / translated).toFixed(1)} times as fast.`);
