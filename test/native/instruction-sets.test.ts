// Native kernels give OpenMP's bits, with each compiler and for each instruction set.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CASES } from '../cpu/cases.js';
import { buildCases } from '../cpu/frame.js';
import { contraction, divergentLoop, sweep } from '../cpu/generate.js';
import type { BuildOptions } from '../support/index.js';

const seed = Number(process.env.CPU_TEST_SEED ?? 11);
const numRuns = Number(process.env.CPU_TEST_LOOPS ?? 2);

const processorFlags = readFileSync('/proc/cpuinfo', 'utf8');
const x86Sets = Object.entries({ SSE2: 'sse2', AVX2: 'avx2', 'AVX-512': 'avx512vl' })
  .filter(([, flag]) => processorFlags.includes(` ${flag} `))
  .map(([set]) => set);

const BUILDS: { name: string; sets: string[]; options: BuildOptions }[] = [
  { name: 'GCC', sets: x86Sets, options: { compiler: 'gcc', flags: ['-Wall', '-Werror'] } },
  { name: 'Clang', sets: x86Sets, options: { compiler: 'clang', flags: ['-Wall', '-Werror'] } },
  {
    name: 'GCC for aarch64',
    sets: ['NEON'],
    options: {
      compiler: 'aarch64-linux-gnu-gcc',
      emulator: ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu'],
    },
  },
];

const random = [divergentLoop, contraction, sweep].flatMap((loops) =>
  fc.sample(loops, { seed, numRuns }),
);

test.each(BUILDS)('$name', async ({ sets, options }) => {
  const built = await buildCases([...CASES.map(({ text }) => text), ...random], options);
  for (const set of sets) {
    const widest = set === 'SSE2' || set === 'AVX2' ? set.toLowerCase() : 'auto';
    const env = { OMP2CL_NATIVE: widest, OMP_NUM_THREADS: '3' };
    const variants = await built.variants({ offload: 'native', env });
    // The cost model gives some loops no kernel on narrow vectors, and more where Clang's -O2 rivals them.
    const share = set === 'SSE2' && options.compiler === 'clang' ? 0.7 : 0.8;
    const native = variants.filter((variant) => variant?.endsWith(`, ${set}`));
    expect(native.length).toBeGreaterThanOrEqual(share * variants.length);
  }
});
