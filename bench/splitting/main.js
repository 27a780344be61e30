// Compares the automatic split with every fixed tenth, on a simulated device that has a processor of
// its own: PoCL with one thread on core 0, dressed as a discrete GPU, beside OpenMP on core 1.
import { cpus } from 'node:os';
import { build, machine, run, seconds } from '../measuring.js';

if (cpus().length < 2) {
  console.error('This benchmark needs two cores.');
  process.exit(2);
}

const PINNED = {
  TEST_LAYER_DISCRETE: 1,
  POCL_MAX_PTHREAD_COUNT: 1,
  POCL_AFFINITY: 1,
  OMP2CL_NATIVE: 'never',
  OMP_NUM_THREADS: 1,
  OMP_PLACES: '{1}',
  OMP_PROC_BIND: 'true',
};

const binary = build('bench/splitting/even.c');
const [fixed, automatic] = [machine(PINNED), machine(PINNED)];
const atShare = (percent) => ({ ...fixed, OMP2CL_SPLIT: percent });

// These two runs also fill the caches of kernels. The automatic runs share only PoCL's.
const expected = run(build('bench/splitting/even.c', false));
for (const percent of [30, 50]) {
  if (run(binary, [], atShare(percent)) !== expected) throw new Error('a split changed the output');
}

const tenths = Array.from({ length: 11 }, (_, tenth) => seconds(binary, atShare(10 * tenth), 1));
const best = tenths.indexOf(Math.min(...tenths));
tenths[best] = Math.min(tenths[best], seconds(binary, atShare(10 * best), 2));
const [first, later] = [1, 4].map((runs) => seconds(binary, automatic, runs));

console.log(`${cpus()[0].model}; whole process\n\n| share on the device | seconds |\n| - | - |`);
tenths.forEach((time, tenth) => console.log(`| ${10 * tenth}% | ${time.toFixed(2)} |`));
console.log(`| automatic, first run | ${first.toFixed(2)} |`);
console.log(`| automatic, later | ${later.toFixed(2)} |\n`);
const ratio = (time) => (time / later).toFixed(2);
console.log(
  `Later automatic runs have ${ratio(tenths[0])} times the speed of OpenMP alone, ` +
    `${ratio(tenths[10])} of the device alone, and ${ratio(tenths[best])} of the best tenth.`,
);
