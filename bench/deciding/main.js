// Measures the predictor: `npm run bench:deciding -- [cost] [machines]`, by default all.
// Other machines are played by PoCL under the tests' OpenCL layer, so no figure is a GPU's.
import { build, machine, run, seconds } from '../measuring.js';

function cost() {
  const [before, after] = [false, true].map((translated) =>
    Number(run(build('bench/deciding/tiny.c', translated))),
  );
  console.log(`Deciding against a tiny loop costs ${(after - before).toFixed(1)} ns.\n`);
}

/** Left to itself, a program would pass over PoCL for native kernels. */
const PRETENDING = { OMP2CL_DEVICE: '0', OMP2CL_NATIVE: 'never' };

const MACHINES = {
  'discrete, 0.5 GB/s link': { TEST_LAYER_DISCRETE: 1, TEST_LAYER_LINK_BYTES_PER_SECOND: 5e8 },
  '5 ms for each launch': { TEST_LAYER_LAUNCH_SECONDS: 0.005 },
  'one OpenMP thread': { OMP_NUM_THREADS: 1 },
};

/** Each mode has its own cache, so that automatic runs learn nothing from the forced ones. */
function machines() {
  console.log(
    'machine, program: OpenMP, device, auto in seconds; the better fixed choice over auto',
  );
  for (const name of ['black-scholes', 'gemm', 'kmeans', 'line-solver']) {
    const binary = build(`test-programs/speed/${name}.c`);
    for (const [label, variables] of Object.entries(MACHINES)) {
      const modes = ['auto', 'never', 'always'].map((mode) =>
        machine({ ...PRETENDING, ...variables, OMP2CL_OFFLOAD: mode }),
      );
      const rounds = Array.from({ length: 4 }, () => modes.map((env) => seconds(binary, env, 1)));
      const [auto, never, always] = modes.map((_, at) =>
        Math.min(...rounds.map((round) => round[at])),
      );
      const times = [never, always, auto].map((time) => time.toFixed(2)).join(', ');
      console.log(`${label}, ${name}: ${times}; ${(Math.min(never, always) / auto).toFixed(2)}`);
    }
  }
  console.log();
}

const parts = { cost, machines };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
if (chosen.every((name) => Object.hasOwn(parts, name))) for (const name of chosen) parts[name]();
else {
  console.error(`usage: main.js [${Object.keys(parts).join('] [')}]`);
  process.exitCode = 2;
}
