// What the benchmarks share: building, timing and pretend machines.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
export const scratch = mkdtempSync(join(tmpdir(), 'omp2cl-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));

export const run = (command, args = [], env = {}) =>
  execFileSync(command, args, { encoding: 'utf8', env: { ...process.env, ...env } });

export function build(source, translated = true) {
  const binary = join(scratch, `${basename(source, '.c')}-${translated}`);
  const args = ['-O3', '-march=native', '-fopenmp', source, '-o', binary, '-lm'];
  if (translated) run(process.execPath, ['bin/omp2cl.js', 'cc', '--strict', ...args]);
  else run('cc', args);
  return binary;
}

/** The best whole-process time of some runs. */
export function seconds(binary, env, runs) {
  const times = Array.from({ length: runs }, () => {
    const start = performance.now();
    run(binary, [], env);
    return (performance.now() - start) / 1000;
  });
  return Math.min(...times);
}

/** A machine with an empty omp2cl cache. */
export function machine(variables) {
  const layer = join(scratch, 'layer.so');
  run('cc', ['-O2', '-shared', '-fPIC', 'test/support/layer.c', '-o', layer]);
  const caches = { XDG_CACHE_HOME: mkdtempSync(join(scratch, 'cache-')), POCL_CACHE_DIR: scratch };
  return { OPENCL_LAYERS: layer, ...caches, ...variables };
}
