// Measures the predictor: `node bench/deciding/main.js [cost] [machines] [split]`, by default all.
// Other machines are played by PoCL under the tests' OpenCL layer, so no figure is a GPU's.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
const scratch = mkdtempSync(join(tmpdir(), 'omp2cl-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));

const run = (command, args = [], env = {}) =>
  execFileSync(command, args, { encoding: 'utf8', env: { ...process.env, ...env } });

function build(source, translated = true) {
  const binary = join(scratch, `${basename(source, '.c')}-${translated}`);
  const args = ['-O3', '-march=native', '-fopenmp', source, '-o', binary, '-lm'];
  if (translated) run(process.execPath, ['bin/omp2cl.js', 'cc', '--strict', ...args]);
  else run('cc', args);
  return binary;
}

/** The best whole-process time of some runs. */
function seconds(binary, env, runs) {
  const times = Array.from({ length: runs }, () => {
    const start = performance.now();
    run(binary, [], env);
    return (performance.now() - start) / 1000;
  });
  return Math.min(...times);
}

/** A machine with an empty omp2cl cache. */
function machine(variables) {
  const layer = join(scratch, 'layer.so');
  run('cc', ['-O2', '-shared', '-fPIC', 'test/support/layer.c', '-o', layer]);
  const caches = { XDG_CACHE_HOME: mkdtempSync(join(scratch, 'cache-')), POCL_CACHE_DIR: scratch };
  return { OPENCL_LAYERS: layer, ...caches, ...variables };
}

function cost() {
  const [before, after] = [false, true].map((translated) =>
    Number(run(build('bench/deciding/tiny.c', translated))),
  );
  console.log(`Deciding against a tiny loop costs ${(after - before).toFixed(1)} ns.\n`);
}

const MACHINES = {
  'discrete, 0.5 GB/s link': { TEST_LAYER_DISCRETE: 1, TEST_LAYER_LINK_BYTES_PER_SECOND: 5e8 },
  '5 ms for each launch': { TEST_LAYER_LAUNCH_SECONDS: 0.005 },
  'one OpenMP thread': { OMP_NUM_THREADS: 1 },
};

/** Automatic runs come first, so that they learn nothing from the forced ones. */
function machines() {
  console.log(
    'machine, program: OpenMP, device, auto in seconds; the better fixed choice over auto',
  );
  for (const name of ['black-scholes', 'gemm', 'kmeans', 'line-solver']) {
    const binary = build(`test-programs/speed/${name}.c`);
    for (const [label, variables] of Object.entries(MACHINES)) {
      const env = machine(variables);
      const [auto, never, always] = [
        ['auto', 4],
        ['never', 1],
        ['always', 2],
      ].map(([mode, runs]) => seconds(binary, { ...env, OMP2CL_OFFLOAD: mode }, runs));
      const times = [never, always, auto].map((time) => time.toFixed(2)).join(', ');
      console.log(`${label}, ${name}: ${times}; ${(Math.min(never, always) / auto).toFixed(2)}`);
    }
  }
  console.log();
}

/** One OpenMP thread and one PoCL thread: on two or more cores, each has a core to itself. */
function split() {
  const binary = build('bench/deciding/even.c');
  const env = machine({ TEST_LAYER_DISCRETE: 1, OMP_NUM_THREADS: 1, POCL_MAX_PTHREAD_COUNT: 1 });
  seconds(binary, { ...env, OMP2CL_OFFLOAD: 'always' }, 1);
  const auto = seconds(binary, env, 3);
  const tenths = Array.from({ length: 11 }, (_, tenth) =>
    seconds(binary, { ...env, OMP2CL_SPLIT: 10 * tenth }, 1),
  );
  console.log(
    `Seconds with 0% to 100% on the device: ${tenths.map((time) => time.toFixed(2)).join(' ')}`,
  );
  console.log(
    `Automatic: ${auto.toFixed(2)}; the best tenth over that: ${(Math.min(...tenths) / auto).toFixed(2)}\n`,
  );
}

const parts = { cost, machines, split };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
if (chosen.every((name) => Object.hasOwn(parts, name))) for (const name of chosen) parts[name]();
else {
  console.error(`usage: main.js [${Object.keys(parts).join('] [')}]`);
  process.exitCode = 2;
}
