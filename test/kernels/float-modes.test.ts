// Threads may flush subnormal numbers to zero or round another way. A loop moves only if the device
// then computes as they would.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { run, scratch } from '../support/index.js';
import { buildText, type Program } from '../support/program.js';

/** The arguments are the mode, the thread that takes it or -1 for all, and the kind of loop. */
const SOURCE = `#include <fenv.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static float start[64];
static int steps[64];

static void set_mode(const char *mode) {
  if (!strcmp(mode, "upward")) fesetround(FE_UPWARD);
#ifdef __aarch64__
  if (strstr(mode, "flush")) __asm__ volatile("msr fpcr, %0" : : "r"(1ul << 24));
#else
  if (strstr(mode, "flush")) __builtin_ia32_ldmxcsr(0x9fc0);
#endif
}

static int halvings(float y) {
  int count = 0;
  for (double z = y; z > 0 && count < 2000; z *= 0.5) count++;
  for (; y > 0 && count < 4000; y *= 0.5f) count++;
  return count;
}

int main(int argc, char **argv) {
  int chosen = atoi(argv[2]), sum = 0;
  for (int i = 0; i < 64; i++) start[i] = 1 + i;
#pragma omp parallel
  {
    if (chosen < 0 || chosen == omp_get_thread_num()) set_mode(argv[1]);
    if (!strcmp(argv[3], "team")) {
#pragma omp for
      for (int i = 0; i < 64; i++) steps[i] = halvings(start[i]);
    }
  }
  if (!strcmp(argv[3], "combined")) {
#pragma omp parallel for
    for (int i = 0; i < 64; i++) steps[i] = halvings(start[i]);
  }
  if (!strcmp(argv[3], "integers")) {
#pragma omp parallel for
    for (int i = 0; i < 64; i++) steps[i] = i * i;
  }
  for (int i = 0; i < 64; i++) sum += steps[i];
  printf("%d\\n", sum);
}
`;

const env = { OMP_NUM_THREADS: '3' };
let program: Program;
beforeAll(async () => void (program = await buildText(SOURCE)));

test.for(['flush -1 team', 'flush -1 combined', 'flush 1 integers', 'upward -1 integers'])(
  '%s runs on the device',
  async (words) => void (await program.check({ args: words.split(' '), env })),
);

test.for(['flush 0 team', 'flush 2 team', 'upward 1 team', 'flush 0 combined', 'flush 2 combined'])(
  '%s stays on OpenMP',
  async (words) => {
    const { launches } = await program.check({ args: words.split(' '), env, offload: 'always' });
    expect(launches).toBe(0);
  },
);

test('a device that keeps subnormal numbers is not given a flushing team', async () => {
  const args = ['flush', '-1', 'team'];
  // OpenCL lets a device ignore the option. Blanking it has the same effect.
  const [option, deaf] = ['-cl-denorms-are-zero', join(scratch(), 'deaf')];
  const binary = readFileSync(program.translated, 'latin1');
  writeFileSync(deaf, binary.replaceAll(option, ' '.repeat(option.length)), {
    encoding: 'latin1',
    mode: 0o755,
  });
  const { status, stderr } = await run(deaf, { args, env });
  expect(status).not.toBe(0);
  expect(stderr).toContain('flush subnormal numbers to zero, and the device does not');
});

test('a build with -ffast-math, which flushes from the start, runs on the device', async () => {
  const fast = await buildText(SOURCE, { flags: ['-ffast-math'] });
  await fast.check({ args: ['none', '-1', 'combined'], env });
});
